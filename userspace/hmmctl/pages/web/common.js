// SPDX-License-Identifier: GPL-2.0 OR MIT
// What the pages share.  Text reaches a page only as text nodes, so no name can become markup.
'use strict';

const data = JSON.parse(document.getElementById('data').textContent);

const byId = id => document.getElementById(id);
const sum = values => values.reduce((total, value) => total + value, 0);
const highest = values => values.reduce((most, value) => Math.max(most, value), 0);
const grouped = number => number.toLocaleString('en');
const percent = share => `${(100 * share).toFixed(1)}%`;
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
const fileName = path => path.split('/').at(-1);
const listed = items => new Intl.ListFormat('en-GB').format(items);

// Children may be nodes, strings, arrays of them, or false for nothing.
function fill(node, attributes, children) {
	for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
	for (const child of children.flat(Infinity)) if (child) node.append(child);
	return node;
}

function html(tag, attributes = {}, ...children) {
	return fill(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
	return fill(
		document.createElementNS('http://www.w3.org/2000/svg', tag),
		attributes,
		children,
	);
}

function replace(node, ...children) {
	node.replaceChildren();
	fill(node, {}, children);
}

function sized(bytes) {
	const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
	let unit = 0;

	// A classroom trace is about single bytes.
	if (bytes < 20000 && bytes % 1024) return `${grouped(bytes)}\u00a0B`;
	while (unit + 1 < units.length && bytes >= 1024 ** (unit + 1)) unit++;
	return `${Number((bytes / 1024 ** unit).toPrecision(4))}\u00a0${units[unit]}`;
}

const FITS = {
	first: 'takes the first free block that is large enough',
	best: 'takes the smallest free block that is large enough',
	worst: 'takes the largest free block',
	next: 'takes the first block that is large enough, going on from the latest allocation',
	segregated:
		'keeps a list for each power of two, and takes the first block that is large ' +
		'enough from the lowest list that has one',
};

const LAYOUTS = {
	word: 'A 4-byte header on each block',
	ring: 'A 4-byte header on each block',
	wide: 'An 8-byte header on each block',
	tagged: 'A header and a footer on each block',
	'tagged-linked': 'A header and a footer on each block',
};

function describeList(rules) {
	const kind = rules.layout === 'ring' ? 'a circular free list' : 'a free list';
	const list = rules.fit === 'segregated' ? `${kind} for each size class,` : kind;

	if (rules.order === 'lifo') return `${list} with the latest freed block first`;
	if (rules.order === 'fifo') return `${list} with the latest freed block last`;
	if (rules.layout === 'tagged') return 'no links, so the list is the heap itself';
	return `${list} in address order`;
}

function describeGrowth(rules) {
	const steps = rules.step ? `, in steps of ${sized(rules.step)}` : '';

	if (rules.merge === 'buddy')
		return (
			'Sizes are powers of two: blocks are halved to fit, and merge ' +
			'only with their buddy'
		);
	if (rules.factor > 1) return `Grows by ${rules.factor} times the request${steps}`;
	if (rules.extend === 'yes')
		return `Grows only by what the free block at the break lacks${steps}`;
	return `Grows by what the request needs${steps}`;
}

// A line on what a design is.  It is made from the rules, since options can change any preset.
function describe(rules) {
	const habits = [
		describeGrowth(rules),
		rules.initial && `starts with ${sized(rules.initial)}`,
		rules.trim && `shrinks once ${sized(rules.trim)} is free at the break`,
		rules.top_last === 'yes' && 'uses the block at the break last',
		rules.split === 'high' && 'hands out the high end of a block',
		rules.merge === 'never' && 'never merges free blocks',
		rules.realloc === 'in-place' && 'resizes in place',
		rules.align !== 8 && `aligns to ${rules.align}`,
	];

	return (
		`${LAYOUTS[rules.layout]}; ${describeList(rules)}. ` +
		`${habits.filter(Boolean).join('; ')}.`
	);
}

// The slider, buttons and keys of a page with steps.  `show` gets how many have been taken.
function startStepping(steps, show) {
	const slider = byId('slider');
	const move = by => {
		const count = Math.max(0, Math.min(Number(slider.value) + by, steps));

		show(count);
		slider.value = count;
		slider.setAttribute('aria-valuetext', byId('call').textContent);
		byId('place').textContent = `${grouped(count)} of ${grouped(steps)}`;
	};

	slider.max = steps;
	slider.addEventListener('input', () => move(0));
	byId('back').addEventListener('click', () => move(-1));
	byId('forward').addEventListener('click', () => move(1));
	document.addEventListener('keydown', event => {
		const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];

		if (!by || event.altKey || event.ctrlKey || event.metaKey) return;
		event.preventDefault();
		move(by);
	});
	move(0);
}
