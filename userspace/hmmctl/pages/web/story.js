// SPDX-License-Identifier: GPL-2.0 OR MIT
// The sentences of the stepping page.  They compare the heap before a step with the heap after it.

const span = (from, to) => `${from}\u2013${to}`;
const spanOf = block => span(block.start, block.end);
const bytes = count => counted(count, 'byte');
const classOf = size => size.toString(2).length - 1;
const classSpan = rank => span(2 ** rank, 2 ** (rank + 1) - 1);

const blockOf = (heap, payload) => heap.byStart.get(payload - data.format.header);
const freeAround = (heap, at) =>
	heap.blocks.find(block => block.free && block.start <= at && at < block.end);

function callOf(step) {
	const old = step.from || 'NULL',
		result = step.to || 'NULL';

	if (step.call === 'malloc') return `malloc(${step.size}) = ${result}`;
	if (step.call === 'realloc')
		return (
			`realloc(${step.failed ? `block ${step.id}` : old}, ${step.size}) ` +
			`= ${result}`
		);
	return `free(${old})`;
}

function tellSearch(step, source, block) {
	const { fit, merge } = data.rules;
	const where = fit === 'segregated' ? ' in its class or above' : '';
	const search =
		`${fit[0].toUpperCase()}${fit.slice(1)} fit visited ` +
		`${counted(step.visits, 'node')}`;

	if (!source)
		return step.visits
			? `${search}, and found no free block large enough.`
			: `There was no free block to try${where}.`;
	const taken = `${spanOf(source)} (${bytes(source.size)})`;

	if (fit !== 'segregated' || merge === 'buddy')
		return `${search} and chose the free block ${taken}.`;
	if (classOf(source.size) === classOf(block.size))
		return (
			`${search} and chose ${taken}, from the list for sizes ` +
			`${classSpan(classOf(source.size))}.`
		);
	return (
		`${search}. The list for sizes ${classSpan(classOf(block.size))} had ` +
		`nothing to offer, so it ` +
		`chose ${taken}, from that for ${classSpan(classOf(source.size))}.`
	);
}

function tellSplit(step, source, block) {
	const rest = source.size - block.size;
	const halves = [];

	if (!rest)
		return (
			`Block ${step.id} took all of it, since too few bytes would be left ` +
			`for another block.`
		);
	if (data.rules.merge !== 'buddy') {
		const left =
			block.start === source.start
				? span(block.end, source.end)
				: span(source.start, block.start);

		return (
			`It was split: block ${step.id} took ${spanOf(block)}, and ` +
			`${left} (${bytes(rest)}) stayed free.`
		);
	}
	for (let size = source.size / 2; size >= block.size; size /= 2)
		halves.push(span(source.start + size, source.start + 2 * size));
	return (
		`It was halved ` +
		`${halves.length === 1 ? 'once' : `${halves.length} times`}: block ${step.id} ` +
		`took ${spanOf(block)}, and the upper ${halves.length === 1 ? 'half' : 'halves'} ` +
		`${listed(halves)} stayed free.`
	);
}

function tellGrowth(step, before, after, block) {
	const spare = after.blocks
		.filter(other => other.free && other.end > before.break)
		.map(spanOf);
	const rise = after.break > before.break ? ` from ${before.break} to ${after.break}` : '';
	const reused =
		block.start < before.break
			? ', which starts in the free space below the old break'
			: '';

	return (
		`So the break rose${rise}, and block ${step.id} took ${spanOf(block)}${reused}.` +
		(spare.length ? ` That left ${listed(spare)} free.` : '')
	);
}

function tellAllocation(step, before, after) {
	const block = blockOf(after, step.to);
	const source = block.end <= before.break && freeAround(before, block.start);
	const rounding =
		data.rules.merge === 'buddy'
			? 'tags, rounded up to a power of two'
			: 'tags and padding';

	return [
		tellSearch(step, source, block),
		source ? tellSplit(step, source, block) : tellGrowth(step, before, after, block),
		`Block ${step.id} has ${bytes(block.size)}: the ` +
			`${grouped(block.request)} requested, with ${rounding}.`,
	].join(' ');
}

function tellBuddies(freed, result) {
	const base = data.format.base,
		buddies = [];

	for (let size = freed.size; size < result.size; size *= 2) {
		const place = Math.floor((freed.start - base) / size);
		const start = base + (place % 2 ? place - 1 : place + 1) * size;

		buddies.push(span(start, start + size));
	}
	if (!buddies.length) return 'It has no free buddy of the same size, so nothing merged.';
	return (
		`It merged with its buddy ${buddies.join(', then with ')}, giving ` +
		`${spanOf(result)}.`
	);
}

function tellMerge(freed, result) {
	const neighbours = [
		result.start < freed.start && `${span(result.start, freed.start)} before it`,
		result.end > freed.end && `${span(freed.end, result.end)} after it`,
	].filter(Boolean);

	if (data.rules.merge === 'buddy') return tellBuddies(freed, result);
	if (data.rules.merge === 'never')
		return 'This design never merges, so it stays a block of its own.';
	if (!neighbours.length) return 'It has no free neighbour, so nothing merged.';
	return (
		`It merged with the free ${neighbours.length > 1 ? 'blocks' : 'block'} ` +
		`${listed(neighbours)}, ` +
		`giving ${spanOf(result)}.`
	);
}

// What became of the space that a free or a realloc has given up.
function tellRelease(freed, before, after) {
	const result = freeAround(after, freed.start);
	const place = {
		lifo: ' It went to the front of the list.',
		fifo: ' It went to the back of the list.',
	};

	if (after.break < before.break || !result)
		return (
			`That left enough free space at the break for it to fall from ` +
			`${before.break} to ${after.break}.`
		);
	return tellMerge(freed, result) + (place[data.rules.order] ?? '');
}

function tellResize(step, before, after) {
	const old = blockOf(before, step.from),
		block = blockOf(after, step.to);
	const name = `Block ${step.id}`;

	if (block.size === old.size)
		return (
			`${name} stayed as it was, since its ${bytes(block.size)} hold ` +
			`the new size.`
		);
	if (block.size < old.size)
		return (
			`${name} shrank in place, and its tail ` +
			`${span(block.end, old.end)} was freed. ` +
			tellRelease({ start: block.end, end: old.end }, before, after)
		);
	if (after.break > before.break)
		return (
			`${name} grew in place to ${spanOf(block)}, and the break rose ` +
			`from ${before.break} to ${after.break}.`
		);
	return `${name} grew in place to ${spanOf(block)}, into the free space after it.`;
}

function tell(step, before, after) {
	const old = step.from && blockOf(before, step.from);

	if (step.failed)
		return (
			'The request failed: no free block was large enough, and the heap ' +
			'could not grow. Nothing changed.'
		);
	if (!step.from && !step.to)
		return step.call === 'free'
			? 'No live block has this id, and freeing NULL does nothing.'
			: 'A request for 0 bytes gives NULL, and changes nothing.';
	if (!step.from) return tellAllocation(step, before, after);
	if (!step.to)
		return (
			`Block ${old.id}, at ${spanOf(old)}, was freed. ` +
			`${tellRelease(old, before, after)}`
		);
	if (step.from === step.to) return tellResize(step, before, after);
	return (
		`Block ${old.id} was too small, and had to move. ` +
		`${tellAllocation(step, before, after)} ` +
		`The contents were copied, and the old ${spanOf(old)} was freed. ` +
		`${tellRelease(old, before, after)}`
	);
}
