// SPDX-License-Identifier: GPL-2.0 OR MIT
// The page of hmmctl exercise.  exercise_page.c writes its data.

// An exact size, in the exercise's own units.
function amount(bytes) {
	let used = 0;

	for (; bytes && used < data.suffixes && bytes % 1024 === 0; used++) bytes /= 1024;
	return `${bytes}${['', 'K', 'M', 'G'][used]}`;
}

const readPiece = ([at, size, hole, owner]) => ({ at, size, hole, step: data.steps[owner] });
const around = (moment, at) =>
	moment.pieces.map(readPiece).find(piece => piece.at <= at && at < piece.at + piece.size);
const isBuddy = data.rules.merge === 'buddy';

function tellRequest(step, block, before) {
	const free = before.list.map(([, size]) => size);

	if (!block.size && !free.length) return `${step.name} must wait: nothing is free.`;
	if (!block.size)
		return (
			`${step.name} must wait: of the ${amount(sum(free))} that is free, ` +
			`the largest block is ${amount(highest(free))}.`
		);
	const source = around(before, block.at);
	const rest = source.size - block.size;
	const taken = `the free ${amount(source.size)} at ${amount(source.at)}`;
	const where = data.holes ? `goes into hole ${block.hole}: it ` : '';

	if (isBuddy)
		return (
			`${step.name} needs a block of ${amount(block.size)}, and takes ${taken}` +
			(rest ? `, halved ${counted(Math.log2(source.size / block.size), 'time')}.` : '.')
		);
	if (!rest) return `${step.name} ${where}takes all of ${taken}.`;
	return `${step.name} ${where}takes part of ${taken}, and leaves ${amount(rest)}.`;
}

function tellFree(step, block, after) {
	if (!block.size) return `${step.name} was still waiting, so nothing is freed.`;
	const result = around(after, block.at);
	const freed = `${step.name} frees ${amount(block.size)} at ${amount(block.at)}`;

	if (result.size === block.size) return `${freed}, and nothing merges.`;
	return (
		`${freed}, which merges with its ${isBuddy ? 'buddy' : 'free neighbours'} into ` +
		`${amount(result.size)} at ${amount(result.at)}.`
	);
}

function tell(answer, count) {
	const step = data.steps[count - 1],
		moment = answer.moments[count];

	if (!step) return `This fit ${FITS[answer.fit]}.`;
	if (step.bytes) return tellRequest(step, readPiece(moment.block), answer.moments[count - 1]);
	return tellFree(step, readPiece(moment.block), moment);
}

function drawMemory(moment) {
	const block = readPiece(moment.block);
	const changed = block.size && around(moment, block.at).at;

	return html(
		'div',
		{ class: 'memory' },
		moment.pieces.map(readPiece).map((piece, i, all) =>
			html(
				'div',
				{
					class: i && piece.hole !== all[i - 1].hole ? 'piece apart' : 'piece',
					style: `flex-grow: ${(1000 * piece.size) / data.memory}`,
				},
				html(
					'div',
					{
						class:
							(piece.step ? 'taken' : 'free') +
							(block.size && piece.at === changed ? ' changed' : ''),
					},
					html('b', {}, piece.step?.name ?? 'free'),
					amount(piece.size),
				),
				html('small', {}, amount(piece.at)),
			),
		),
	);
}

function drawAnswer(answer, count) {
	const moment = answer.moments[count];
	const list = moment.list.map(([, size]) => amount(size)).join(' \u2192 ');

	return html(
		'section',
		{},
		html('h2', {}, `${answer.fit[0].toUpperCase()}${answer.fit.slice(1)} fit`),
		html('p', { class: 'story' }, tell(answer, count)),
		drawMemory(moment),
		html('p', { class: 'list faint' }, `Free list: ${list || 'empty'}`),
	);
}

function show(count) {
	const step = data.steps[count - 1];

	if (!step) byId('call').textContent = 'At the start';
	else if (step.bytes) byId('call').textContent = `${step.name} asks for ${amount(step.bytes)}`;
	else byId('call').textContent = `${step.name} is freed`;
	replace(
		byId('answers'),
		data.answers.map(answer => drawAnswer(answer, count)),
	);
}

function start() {
	const merging = {
		neighbours: 'A freed block merges with free neighbours.',
		never: 'Freed blocks never merge.',
		buddy: 'Blocks are powers of two, and merge only with their buddy.',
	};
	const order = {
		address: 'The free list is in address order.',
		lifo: 'A freed block goes to the front of the list.',
		fifo: 'A freed block goes to the back of the list.',
	};
	const requests = counted(data.steps.filter(step => step.bytes).length, 'request');

	document.title = byId('title').textContent =
		`${requests} in ${data.holes ? counted(data.holes, 'hole') : amount(data.memory)}`;
	byId('rules').textContent = `${merging[data.rules.merge]} ${order[data.rules.order]}`;
	startStepping(data.steps.length, show);
}

start();
