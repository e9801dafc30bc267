// SPDX-License-Identifier: GPL-2.0 OR MIT
// The stepping page of hmmctl replay.  steps_page.c writes its data, and story.js its sentences.

const SHORT_LIST = 4;

// A record of three numbers sums up blocks that no step changes.
function readBlock([start, size, header, footer, one, other]) {
	const block = { start, size, end: start + size };

	if (footer === undefined) return { ...block, stands_for: header };
	if (typeof one === 'string') return { ...block, header, footer, id: one, request: other };
	return { ...block, header, footer, free: true, prev: one, next: other };
}

// The blocks after `applied` steps.  A step is undone by putting back what it took away.
const current = new Map(data.first.blocks.map(record => [record[0], readBlock(record)]));
let applied = 0;

function exchange(out, into) {
	out.forEach(block => current.delete(block.start));
	into.forEach(block => current.set(block.start, block));
}

function heapAfter(count) {
	const state = data.steps[count - 1] ?? data.first;

	for (; applied < count; applied++) {
		const step = data.steps[applied];

		step.taken ??= step.gone.map(start => current.get(start));
		exchange(step.taken, step.made.map(readBlock));
	}
	for (; applied > count; applied--)
		exchange(
			data.steps[applied - 1].made.map(readBlock),
			data.steps[applied - 1].taken,
		);
	return {
		break: state.break,
		head: state.head,
		rover: state.rover,
		byStart: new Map(current),
		blocks: [...current.values()].sort((a, b) => a.start - b.start),
	};
}

// Which of these blocks the other heap lacks.  A block whose links alone differ is the same block.
function changesIn(heap, starts, other) {
	return new Set(
		starts.filter(start => {
			const one = heap.byStart.get(start),
				two = other.byStart.get(start);

			return ['size', 'id', 'request'].some(key => one[key] !== two?.[key]);
		}),
	);
}

// Unfolded are a short list, the ends of the search, and the changed blocks with their neighbours
// in the heap and in the list.
function viewOf(heap, changed, visits) {
	const visited = [...visits.keys()];
	const shown = new Set([...visited.slice(0, 5), ...visited.slice(-1)]);
	const free = heap.blocks.filter(block => block.free);

	if (free.length <= SHORT_LIST) free.forEach(block => shown.add(block.start));
	heap.blocks.forEach((block, i) => {
		if (!changed.has(block.start)) return;
		heap.blocks.slice(Math.max(i - 1, 0), i + 2).forEach(near => shown.add(near.start));
		shown.add(block.prev).add(block.next);
	});
	return { heap, changed, visits, shown };
}

let views = [];

function showStart() {
	const heap = heapAfter(0);

	byId('call').textContent = data.steps.length
		? `Before line ${data.steps[0].line}`
		: 'The trace is empty';
	byId('story').textContent = data.steps.length
		? 'Move the slider, or press the left and right arrow keys, to go ' +
			'through the operations.'
		: '';
	replace(byId('before'));
	return [
		{
			...viewOf(heap, new Set(), new Map()),
			section: byId('after'),
			title: 'At the start',
		},
	];
}

function showStep(count) {
	const step = data.steps[count - 1],
		before = heapAfter(count - 1),
		after = heapAfter(count);
	// Of a long search, the data has the first nodes and the last.
	const visits = new Map(
		step.visited.map((start, i) => [
			start,
			i + 1 === step.visited.length ? step.visits : i + 1,
		]),
	);
	const gone = changesIn(before, step.gone, after);
	const made = changesIn(
		after,
		step.made.map(record => record[0]),
		before,
	);

	byId('call').textContent = `Line ${step.line}: ${callOf(step)}`;
	byId('story').textContent = tell(step, before, after);
	return [
		{ ...viewOf(before, gone, visits), section: byId('before'), title: 'Before' },
		{ ...viewOf(after, made, new Map()), section: byId('after'), title: 'After' },
	];
}

function show(count) {
	views = count ? showStep(count) : showStart();
	byId('before').hidden = !count;
	for (const view of views) {
		view.scale = highest(views.map(one => one.heap.break));
		draw(view);
	}
}

function notes() {
	const { layout } = data.rules,
		{ header, link } = data.format;

	return [
		'Addresses count bytes from the start of the heap. A block starts at its ' +
			'header, and',
		`malloc returns the payload, ${header} bytes further on. A tag holds the ` +
			`size of the`,
		layout.startsWith('tagged') ? 'whole block,' : 'payload,',
		`plus 1 if the block is ${layout === 'ring' ? 'free' : 'live'}.`,
		link
			? "A solid arrow is a free block's next link, and a dashed one " +
				'its prev; 0 is the end.'
			: '',
		link && data.rules.fit === 'segregated'
			? 'The heap stores one list; the list of a size class is its ' +
				'blocks, in that order.'
			: '',
		'The rows are not to scale, but the strip above them is.',
	].join(' ');
}

function start() {
	const { rules, steps } = data;
	const range =
		steps.length && steps.length < data.ops
			? ` This page has lines ${steps[0].line} to ` +
				`${steps.at(-1).line}, which are ` +
				`${grouped(steps.length)} of the trace's ` +
				`${grouped(data.ops)} operations.`
			: '';

	document.title = byId('title').textContent =
		`${fileName(data.trace)} on ${rules.preset}, ${rules.fit} fit`;
	byId('rules').textContent = `${describe(rules)} The fit ${FITS[rules.fit]}.${range}`;
	byId('notes').textContent = notes();
	window.addEventListener('resize', () => views.forEach(draw));
	startStepping(steps.length, show);
}

start();
