// SPDX-License-Identifier: GPL-2.0 OR MIT
// The comparison page's plots of each heap over time.

const HEADROOM = 1.04;

// Plots share the scale of the usual design.  One that is far from it has a scale of its own.
function scalesFor(extents) {
	const sorted = [...extents].sort((a, b) => a - b);
	const median = sorted[(sorted.length - 1) >> 1];
	const shared = highest(sorted.filter(extent => extent <= 2 * median));

	return extents.map(extent => {
		const own = extent > shared || (extent > 0 && extent < shared / 3);

		return { bytes: HEADROOM * Math.max(own ? extent : shared, 1), own };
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
	const y = bytes => (100 - (100 * bytes) / scale.bytes).toFixed(1);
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

// Multiples of a round step, from 0 up to `most`, of which there are at most `count`.
function ticksTo(most, count, bases) {
	let step = 1;

	for (let i = 0; step * count <= most; i++) step *= bases[i % bases.length];
	return Array.from({ length: Math.floor(most / step) + 1 }, (unused, i) => i * step);
}

function ticks(kind, side, values, most, label) {
	return html(
		'div',
		{ class: `ticks ${kind}`, 'aria-hidden': true },
		values.map(value =>
			html('span', { style: `${side}: ${(100 * value) / most}%` }, label(value)),
		),
	);
}

function plot(what, picture, scale, count) {
	const values = ticksTo(scale.bytes, count, [2]);

	return [
		html('div', { class: 'axis' }, what, scale.own && html('b', {}, 'own scale')),
		html(
			'div',
			{ class: 'plot' },
			ticks('up', 'bottom', values, scale.bytes, bytes => (bytes ? sized(bytes) : '0')),
			picture,
		),
	];
}

function panel(row, title, attributes, scales) {
	const ops = Math.max(row.ops, 1);
	const compact = count => count.toLocaleString('en', { notation: 'compact' });
	const figure = row.failure
		? html('span', { class: 'failure' }, `${grouped(row.failed)} failed`)
		: `${percent(wasteOf(row))} waste`;

	return html(
		'figure',
		attributes,
		html('figcaption', {}, html('b', {}, title), ': ', figure),
		plot('addresses', heapPicture(row, scales.heap), scales.heap, 5),
		plot('totals', curves(row, scales.total), scales.total, 3),
		ticks('along', 'left', ticksTo(ops, 5, [2, 2.5, 2]), ops, compact),
		html('div', { class: 'axis time' }, 'operations'),
	);
}

function scalesOf(rows) {
	const reach = row =>
		2 * row.row_bytes * highest(row.moments.map(moment => moment[2].length));
	const heaps = scalesFor(rows.map(row => Math.min(reach(row), row.peak_break)));
	const totals = scalesFor(rows.map(row => row.peak_break));

	return new Map(rows.map((row, i) => [row, { heap: heaps[i], total: totals[i] }]));
}

// A preset to a row, and a fit to a column.
function drawAllPanels(rows) {
	const scales = scalesOf(rows);
	// A preset that has a fit to itself does not add a column for all the others.
	const isLone = fit =>
		fit === 'segregated' &&
		fits.length > 1 &&
		rows.every(row => (row.rules.fit === fit) === (row.rules.preset === 'segregated'));
	const columns = fits.filter(fit => !isLone(fit));
	const columnOf = row => Math.max(columns.indexOf(row.rules.fit), 0);
	const cell = row =>
		panel(
			row,
			`${row.rules.fit} fit`,
			{ style: `--column: ${columnOf(row) + 1}` },
			scales.get(row),
		);

	byId('all-panels').style.setProperty('--columns', columns.length);
	replace(
		byId('all-panels'),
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
						.map(cell),
				),
			),
		),
	);
}

// Those in the fold are drawn only once it is open.
function drawPanels(rows, best) {
	const scales = scalesOf(best),
		fold = byId('more-panels');

	replace(
		byId('panels'),
		best.map(row => panel(row, row.name, { id: `panel-${row.index}` }, scales.get(row))),
	);
	fold.ontoggle = () => (fold.open ? drawAllPanels(rows) : replace(byId('all-panels')));
	fold.ontoggle();
}
