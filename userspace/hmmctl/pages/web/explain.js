// SPDX-License-Identifier: GPL-2.0 OR MIT
// The page of hmmctl explain.  A moment is [seconds, calls, live, pinned, kept, other].

const PARTS = [
	['live', 'requested and not freed'],
	['pinned', 'the rest of the pages in which live blocks lie'],
	['kept', 'free pages that the allocator has not given back'],
	['other', "stacks, data and the program's own mappings"],
];
const AXES = ['seconds since the recording began', 'calls to the allocator'];
const partsOf = moment => moment.slice(2);
const number = (tag, text) => html(tag, { class: 'number' }, text);

function showFinding() {
	const rows = PARTS.map(([name, meaning], i) =>
		html(
			'tr',
			{},
			html('th', { scope: 'row' }, html('i', { class: name }), name),
			number('td', sized(partsOf(data.moment)[i])),
			html('td', {}, meaning),
		),
	);

	replace(byId('sentence'), data.sentence);
	replace(
		byId('advice'),
		[data.remedy, ...data.notes].map(text => html('p', {}, text)),
	);
	replace(byId('when'), `${data.when}.`);
	replace(byId('parts'), html('tbody', {}, rows));
}

// About so many round numbers from low to high.
function ticks(low, high, count) {
	const rough = (high - low) / count;
	const power = 10 ** Math.floor(Math.log10(rough));
	const step = power * [1, 2, 5, 10].find(factor => factor * power >= rough);
	const values = [];

	for (let i = Math.ceil(low / step); i * step <= high; i++)
		values.push(Number((i * step).toPrecision(12)));
	return values;
}

function drawPlot() {
	const axis = Number(byId('axis').value);
	const moments = data.history;
	const [width, height] = [byId('plot').clientWidth, 320];
	const [left, right, top, bottom] = [62, width - 24, 24, height - 46];
	const first = Math.min(moments[0][axis], data.moment[axis]);
	const last = Math.max(moments.at(-1)[axis], data.moment[axis], first + (axis ? 5 : 0.001));
	const most = 1.05 * highest([4096, ...moments.map(moment => sum(partsOf(moment)))]);
	const unit = Math.min(Math.floor(Math.log2(most / 2) / 10), 4);
	const x = value => left + ((right - left) * (value - first)) / (last - first);
	const y = bytes => bottom - ((bottom - top) * bytes) / most;
	const label = (text, at, base, anchor, more) =>
		svg('text', { x: at, y: base, 'text-anchor': anchor, ...more }, text);
	const line = (x1, y1, x2, y2, more) => svg('line', { x1, y1, x2, y2, ...more });
	const edge = count =>
		moments.map(moment => [x(moment[axis]), y(sum(partsOf(moment).slice(0, count)))]);
	const areas = PARTS.map(([name], i) =>
		svg('polygon', { class: name, points: [...edge(i + 1), ...edge(i).reverse()].join(' ') }),
	);
	const across = ticks(first, last, width / 130).map(value => [
		line(x(value), bottom, x(value), bottom + 5),
		label(grouped(value), x(value), bottom + 19, 'middle'),
	]);
	const up = ticks(0, most / 1024 ** unit, 6).map(value => [
		line(left - 5, y(value * 1024 ** unit), left, y(value * 1024 ** unit)),
		label(grouped(value), left - 8, y(value * 1024 ** unit) + 4, 'end'),
	]);
	const at = x(data.moment[axis]);
	const title = `resident ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][unit]}`;

	replace(
		byId('plot'),
		svg(
			'svg',
			{ width, height, role: 'img', 'aria-label': `The four parts, against ${AXES[axis]}` },
			areas,
			line(left, top, left, bottom),
			line(left, bottom, right, bottom),
			across,
			up,
			line(at, top - 4, at, bottom, { class: 'moment' }),
			label('the moment explained', at, top - 9, at > width / 2 ? 'end' : 'start'),
			label(AXES[axis], (left + right) / 2, height - 6, 'middle', { class: 'title' }),
			label(title, -(top + bottom) / 2, 14, 'middle', {
				class: 'title',
				transform: 'rotate(-90)',
			}),
		),
	);
}

function drawMap() {
	const site = data.sites[byId('site').value];
	const canvas = byId('map');
	const side = byId('plot').clientWidth > 600 ? 12 : 7;
	const columns = Math.floor(byId('plot').clientWidth / side);
	const style = getComputedStyle(document.body);
	const colours = ['--live', '--accent', '--hole', '--overhead'].map(name =>
		style.getPropertyValue(name),
	);
	const pages = data.per_cell === 1 ? 'a page' : `${grouped(data.per_cell)} pages`;
	const summary =
		`${site.label} pins ${sized(site.pins)}, in ` +
		`${grouped(site.cells.filter(Boolean).length)} of ${counted(data.cells.length, 'cell')}.`;

	canvas.width = columns * side;
	canvas.height = Math.ceil(data.cells.length / columns) * side;
	canvas.setAttribute('aria-label', summary);
	replace(
		byId('scale'),
		`${summary} A cell is ${pages} of ${sized(data.page_size)}. The heap's resident pages ` +
			'stand in the order of their addresses.',
	);

	const context = canvas.getContext('2d');

	data.cells.forEach(([live, pinned, kept], i) => {
		const own = Math.min(site.cells[i], pinned);
		const x = (i % columns) * side;
		const floor = (Math.floor(i / columns) + 1) * side - 1;
		let [below, filled] = [0, 0];

		// A few live bytes are the point of the picture, so they get a pixel at least.
		[live, own, pinned - own, kept].forEach((bytes, part) => {
			below += bytes;
			const share = Math.round(((side - 1) * below) / (live + pinned + kept));
			const reach = Math.max(share, filled, live ? 1 : 0);

			context.fillStyle = colours[part];
			context.fillRect(x, floor - reach, side - 1, reach - filled);
			filled = reach;
		});
	});
}

function siteTable(sites, count, columns) {
	const row = (tally, name, attributes) =>
		html(
			'tr',
			attributes,
			columns.map(key => number('td', (key === 'blocks' ? grouped : sized)(tally[key]))),
			html('th', { scope: 'row', class: 'name' }, name),
		);
	const rows = sites.map(site => [
		row(site, site.label, { class: 'site' }),
		site.callers.map(caller =>
			row(caller, `from ${caller.frames.join(' < ')}`, { class: 'caller' }),
		),
	]);
	const head = [columns.map(key => number('th', key)), html('th', {}, 'site')];
	const more = count - sites.length;

	return [
		html('table', {}, html('thead', {}, html('tr', {}, head)), html('tbody', {}, rows)),
		more > 0 && html('p', { class: 'faint' }, `--json lists ${grouped(more)} more.`),
	];
}

function draw() {
	drawPlot();
	if (data.sites.length) drawMap();
}

showFinding();
byId('pinning').hidden = !data.sites.length;
replace(
	byId('site'),
	data.sites.map((site, i) => html('option', { value: i }, site.label)),
);
replace(byId('sites'), siteTable(data.sites, data.site_count, ['pins', 'live', 'blocks']));
replace(
	byId('unfreed'),
	data.unfreed.length
		? siteTable(data.unfreed, data.unfreed_count, ['live', 'blocks'])
		: html('p', {}, 'Every block was freed in the end.'),
);
byId('axis').addEventListener('change', draw);
byId('site').addEventListener('change', draw);
addEventListener('resize', draw);
draw();
