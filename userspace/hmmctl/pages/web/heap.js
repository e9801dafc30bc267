// SPDX-License-Identifier: GPL-2.0 OR MIT
// The stepping page's drawing of one heap.  A view is a heap with what to show and mark in it.

// A heap of more blocks than this is folded, except around what the step is about.
const UNFOLDED = 24;
const UNFOLD_BY = 20;
const LIST_SHOWN = 12;

// The whole heap to scale.  Each pixel is shaded by how much of it is live.
function strip(heap, changed, scale) {
	const width = 600;
	const canvas = html('canvas', {
		class: 'strip',
		width,
		height: 4,
		role: 'img',
		'aria-label': 'the heap to scale',
	});
	const context = canvas.getContext('2d');
	const live = new Float64Array(width + 1);
	const x = address => (width * address) / scale;

	for (const block of heap.blocks.filter(one => one.id !== undefined))
		for (let pixel = Math.floor(x(block.start)); pixel < x(block.end); pixel++)
			live[pixel] +=
				Math.min(x(block.end), pixel + 1) - Math.max(x(block.start), pixel);
	context.fillStyle = '#fbd9a5';
	context.fillRect(0, 0, x(heap.break), 4);
	live.forEach((share, pixel) => {
		context.fillStyle = `rgba(29, 79, 145, ${share})`;
		context.fillRect(pixel, 0, 1, 4);
	});
	for (const block of heap.blocks.filter(one => one.stands_for || changed.has(one.start))) {
		context.fillStyle = block.stands_for ? '#d5d9de' : '#1a7f37';
		context.fillRect(
			x(block.start),
			block.stands_for ? 0 : 3,
			Math.max(x(block.size), 2),
			4,
		);
	}
	return canvas;
}

function listLine(heap) {
	const nodes = [];
	const chain = (blocks, goesOn) =>
		[
			...blocks.slice(0, LIST_SHOWN).map(block => block.start),
			...(goesOn || blocks.length > LIST_SHOWN ? ['\u2026'] : []),
		].join(' \u2192 ');
	let next = heap.head;

	// The list may be circular, or lead to a block that is only summed up.
	while (heap.byStart.get(next)?.free && (next !== heap.head || !nodes.length)) {
		nodes.push(heap.byStart.get(next));
		next = nodes.at(-1).next;
	}
	const goesOn = next && !heap.byStart.get(next)?.free;

	if (data.rules.fit !== 'segregated' || goesOn || !nodes.length)
		return html(
			'p',
			{ class: 'list' },
			`${data.format.link ? 'Free list' : 'Free blocks'}: `,
			heap.head ? chain(nodes, goesOn) : 'none',
		);
	return html(
		'p',
		{ class: 'list' },
		[...new Set(nodes.map(block => classOf(block.size)))]
			.sort((a, b) => a - b)
			.map(rank =>
				html(
					'span',
					{},
					`Sizes ${classSpan(rank)}: `,
					chain(nodes.filter(block => classOf(block.size) === rank)),
				),
			),
	);
}

function blockRow(block, view) {
	const { header, footer, link } = data.format;
	const tag = (name, value) =>
		html('span', { class: `tag ${name}` }, html('small', {}, name), `${value}`);
	const mark = view.changed.has(block.start) ? ' changed' : '';
	const visit = view.visits.get(block.start);
	const spare = block.size - header - footer - block.request;
	const details = block.free
		? link
			? `prev ${block.prev}, next ${block.next}`
			: ''
		: `${grouped(block.request)} ` +
			`requested${spare ? `, ${grouped(spare)} of padding` : ''}`;

	return html(
		'div',
		{
			class: `row ${block.free ? 'free' : 'live'}${mark}`,
			'data-start': block.start,
		},
		html('span', { class: 'address' }, `${block.start}`),
		html(
			'div',
			{ class: 'block' },
			tag('header', block.header),
			html(
				'span',
				{ class: 'inside' },
				visit && html('span', { class: 'visit' }, `${visit}`),
				html('b', {}, block.free ? 'free' : `block ${block.id}`),
				`, ${bytes(block.size)}`,
				html('span', {}, details),
			),
			footer && tag('footer', block.footer),
		),
	);
}

function foldRow(blocks, view) {
	const known = blocks.filter(block => !block.stands_for);
	const count = sum(blocks.map(block => block.stands_for ?? 1));
	const free =
		known.length === blocks.length
			? `, ${grouped(known.filter(block => block.free).length)} free`
			: '';
	const fold = html(
		known.length ? 'button' : 'span',
		{ class: 'fold' },
		`${counted(count, 'block')}${free}`,
	);

	fold.addEventListener('click', () => {
		[...known.slice(0, UNFOLD_BY / 2), ...known.slice(-UNFOLD_BY / 2)].forEach(block =>
			view.shown.add(block.start),
		);
		draw(view);
		// The button has gone, so the keyboard goes on from where it stood.
		fill(view.rows.get(blocks[0].start), { tabindex: -1 }, []).focus({
			preventScroll: true,
		});
	});
	return html(
		'div',
		{ class: 'row', 'data-start': blocks[0].start },
		html('span', { class: 'address' }, `${blocks[0].start}`),
		fold,
	);
}

// Also notes in view.rows which row stands for each block.
function rowsOf(view) {
	const rows = [];
	let folded = [];
	const add = (row, blocks) => {
		blocks.forEach(block => view.rows.set(block.start, row));
		rows.push(row);
	};
	const closeFold = () => {
		if (folded.length === 1 && !folded[0].stands_for)
			add(blockRow(folded[0], view), folded);
		else if (folded.length) add(foldRow(folded, view), folded);
		folded = [];
	};

	view.rows = new Map();
	for (const block of view.heap.blocks) {
		if (
			block.stands_for ||
			(view.heap.blocks.length > UNFOLDED && !view.shown.has(block.start))
		) {
			folded.push(block);
		} else {
			closeFold();
			add(blockRow(block, view), [block]);
		}
	}
	closeFold();
	return rows;
}

// A curve in the margin from each free block that is shown to the rows that its links name.
function drawLinks(view, layer) {
	const room = layer.getBoundingClientRect().width - 4;
	const rowOf = start =>
		view.rows.get(start) ??
		view.rows.get(view.heap.blocks.findLast(block => block.start <= start).start);
	const paths = [];

	for (const block of view.heap.blocks.filter(one => one.free)) {
		const from = view.rows.get(block.start);

		for (const kind of from.classList.contains('free') ? ['prev', 'next'] : []) {
			if (!block[kind]) continue;
			const to = rowOf(block[kind]);
			// The arrows of a block start and end at different heights.
			const [leave, arrive] = kind === 'next' ? [0.85, 0.15] : [0.38, 0.62];
			const y1 = from.offsetTop + leave * from.offsetHeight;
			const y2 = to.offsetTop + arrive * to.offsetHeight;
			const reach = Math.min(room * 1.3, 18 + Math.abs(y2 - y1) / 5);

			paths.push(
				svg('path', {
					class: `link ${kind}`,
					'data-from': block.start,
					'data-to': block[kind],
					d: `M0 ${y1}C${reach} ${y1} ${reach} ${y2} 7 ${y2}`,
				}),
				svg('path', { class: `tip ${kind}`, d: `M1 ${y2}l8 -4v8z` }),
			);
		}
	}
	replace(layer, paths);
}

function draw(view) {
	const { heap } = view;
	const layer = svg('svg', { 'aria-hidden': true });
	const rover = data.rules.fit === 'next' ? `; the next search starts at ${heap.rover}` : '';

	replace(
		view.section,
		html('h2', {}, view.title),
		strip(heap, view.changed, view.scale),
		listLine(heap),
		html(
			'div',
			{ class: 'heap', style: `--address: ${String(view.scale).length + 1}ch` },
			rowsOf(view),
			html(
				'div',
				{ class: 'row' },
				html('span', { class: 'address' }, `${heap.break}`),
				html('span', { class: 'end' }, `break${rover}`),
			),
			layer,
		),
	);
	if (data.format.link) drawLinks(view, layer);
}
