// SPDX-License-Identifier: GPL-2.0 OR MIT
// The comparison page's plots of each heap over time.

// Plots share the scale of the usual design.  One that is far from it has a scale of its own.
function scalesFor(extents) {
	const sorted = [...extents].sort((a, b) => a - b);
	const median = sorted[(sorted.length - 1) >> 1];
	const shared = highest(sorted.filter(extent => extent <= 2 * median));

	return extents.map(extent => {
		const own = extent > shared || (extent > 0 && extent < shared / 3);

		return { bytes: Math.max(own ? extent : shared, 1), own };
	});
}

// From 0 to 7, how much of each row of addresses is live.  A character holds two rows.
function shadesOf(column) {
	const digits = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

	return [...column].flatMap(digit => [
		digits.indexOf(digit) >> 3,
		digits.indexOf(digit) & 7,
	]);
}

function heapPicture(row, scale) {
	const free = [0xfb, 0xd9, 0xa5],
		live = [0x1d, 0x4f, 0x91];
	const colours = [...Array(8).keys()].map(shade => [
		...free.map((part, i) => part + ((live[i] - part) * shade) / 7),
		255,
	]);
	// A row of addresses is drawn a few pixels high, so that the scale is met closely.
	const width = Math.max(row.moments.length, 1),
		height = 272;
	const canvas = html('canvas', {
		width,
		height,
		role: 'img',
		'aria-label': 'addresses against time',
	});
	const image = new ImageData(width, height);

	row.moments.forEach(([, brk, column], x) => {
		const shades = shadesOf(column);

		for (let y = 0; y < height; y++) {
			const address = ((y + 0.5) * scale.bytes) / height;

			if (address < brk)
				image.data.set(
					colours[shades[Math.floor(address / row.row_bytes)] ?? 0],
					4 * ((height - 1 - y) * width + x),
				);
		}
	});
	canvas.getContext('2d').putImageData(image, 0, 0);
	return canvas;
}

function curves(row, scale) {
	const y = bytes => (100 - (95 * bytes) / scale.bytes).toFixed(1);
	const line = which =>
		row.moments
			.map((moment, x) => `${x ? 'V' : 'M0 '}${y(moment[which])}H${x + 1}`)
			.join('');
	const area = which => line(which) && `${line(which)}V100H0Z`;

	return svg(
		'svg',
		{
			viewBox: `0 0 ${Math.max(row.moments.length, 1)} 100`,
			preserveAspectRatio: 'none',
			role: 'img',
			'aria-label': 'requested bytes and the break against time',
		},
		svg('path', { class: 'below', d: area(1) }),
		svg('path', { class: 'live', d: area(0) }),
		svg('path', { class: 'break', d: line(1) }),
	);
}

function panel(row, column, heapScale, breakScale) {
	const axis = (what, scale) =>
		html(
			'div',
			{ class: 'axis' },
			html('span', {}, `${what} to ${sized(scale.bytes)}`),
			scale.own && html('b', {}, 'own scale'),
		);

	return html(
		'figure',
		{ id: `panel-${row.index}`, style: `--column: ${column + 1}` },
		html(
			'figcaption',
			{},
			html('b', {}, `${row.rules.fit} fit`),
			': ',
			row.failure
				? html(
						'span',
						{ class: 'failure' },
						`${grouped(row.failed)} failed`,
					)
				: `${percent(wasteOf(row))} waste`,
		),
		axis('addresses', heapScale),
		heapPicture(row, heapScale),
		axis('totals', breakScale),
		curves(row, breakScale),
	);
}

function drawPanels(rows) {
	const reach = row =>
		2 * row.row_bytes * highest(row.moments.map(moment => moment[2].length));
	const heapScales = scalesFor(rows.map(row => Math.min(reach(row), row.peak_break)));
	const breakScales = scalesFor(rows.map(row => row.peak_break));
	// A preset that has a fit to itself does not add a column for all the others.
	const isLone = fit =>
		fit === 'segregated' &&
		fits.length > 1 &&
		rows.every(row => (row.rules.fit === fit) === (row.rules.preset === 'segregated'));
	const columns = fits.filter(fit => !isLone(fit));
	const columnOf = row => Math.max(columns.indexOf(row.rules.fit), 0);

	byId('panels').style.setProperty('--columns', columns.length);
	replace(
		byId('panels'),
		presets.map(preset =>
			html(
				'section',
				{ class: 'preset' },
				html('h3', {}, preset),
				html(
					'div',
					{ class: 'fits' },
					rows
						.filter(row => row.rules.preset === preset)
						.sort((a, b) => columnOf(a) - columnOf(b))
						.map(row =>
							panel(
								row,
								columnOf(row),
								heapScales[row.index],
								breakScales[row.index],
							),
						),
				),
			),
		),
	);
}
