// SPDX-License-Identifier: GPL-2.0 OR MIT
// The page of hmmctl compare.  compare_page.c writes its data.

const PARTS = [
	{ style: 'requested', name: 'requested' },
	{ style: 'overhead', name: 'tags and padding' },
	{ style: 'holes', name: 'free space between blocks', short: 'free between blocks' },
	{ style: 'unused', name: 'free space at the end', short: 'free at the end' },
];
const FIGURES = [
	'ops',
	'failed',
	'peak_live',
	'peak_break',
	'final_break',
	'free_blocks',
	'utilisation',
	'visits',
	'fragmentation',
	'resident',
	'retained',
	'real_peak',
];

const SHORT_TRACE = 1000;

const perTrace = data.designs.length + data.allocators.length;
const MEAN = data.traces.length;

// The rows of a trace, with their names, and with each part as a share of the peak.
function rowsOfTrace(trace) {
	return data.rows.slice(trace * perTrace, (trace + 1) * perTrace).map((row, index) => {
		const rules = data.designs[index];

		return {
			...row,
			index,
			rules,
			name: rules
				? `${rules.preset}, ${rules.fit} fit`
				: data.allocators[index - data.designs.length],
			shares: row.parts?.map(part => part / row.peak_break),
			idle: row.resident ? 1 - row.peak_live / row.resident : 0,
		};
	});
}

// Shares are averaged, not bytes, so that a large trace counts no more than a small one.
function rowsOfMean() {
	const traces = data.traces.map((name, trace) => rowsOfTrace(trace));

	return rowsOfTrace(MEAN).map(row => {
		const each = traces.map(rows => rows[row.index]);
		const mean = value => sum(each.map(value)) / each.length;
		const failed = each.findIndex(one => one.failure);

		return {
			...row,
			shares: row.rules && PARTS.map((part, i) => mean(one => one.shares[i])),
			idle: mean(one => one.idle),
			failure: failed >= 0 && {
				...each[failed].failure,
				trace: data.traces[failed],
			},
		};
	});
}

const wasteOf = row => 1 - row.shares[0];

// Those that failed come last, and equals keep their order.
function ranked(rows, measure) {
	const sound = rows.filter(row => !row.failure).sort((a, b) => measure(a) - measure(b));

	return [...sound, ...rows.filter(row => row.failure)];
}

// The first of each preset in a ranking, and every real allocator.
const bestFits = ranking =>
	ranking.filter(
		row =>
			!row.rules ||
			ranking.find(other => other.rules?.preset === row.rules.preset) === row,
	);

function winnersOf(ranking, measure) {
	return ranking.filter(row => !row.failure && measure(row) === measure(ranking[0]));
}

function failureText({ failure, verdict }) {
	const place = [failure.trace, failure.line && `line ${failure.line}`]
		.filter(Boolean)
		.join(', ');

	return `${verdict ?? 'failed'}${place && ` (${place})`}: ${failure.reason}`;
}

// Such as "compact (first, best and next fit)", or a count if the list would be long.
function namesOf(rows) {
	const presets = [...new Set(rows.map(row => row.rules?.preset ?? row.name))];

	if (rows.length === 1) return rows[0].name;
	if (presets.length > 3) return `${rows[0].name} and ${rows.length - 1} others`;
	return listed(
		presets.map(preset => {
			const fits = rows
				.filter(row => row.rules?.preset === preset)
				.map(row => row.rules.fit);

			if (
				fits.length > 2 &&
				fits.length ===
					data.designs.filter(rules => rules.preset === preset).length
			)
				return `${preset} (under every fit)`;
			return fits.length ? `${preset} (${listed(fits)} fit)` : preset;
		}),
	);
}

function causeOf(row) {
	const share = highest(row.shares.slice(1));

	return (
		`the largest part of that is ${PARTS[row.shares.indexOf(share, 1)].name} ` +
		`(${percent(share)})`
	);
}

// A short trace hardly uses freed space again, unless it was written to tell the fits apart.
function isTooShort(ranking) {
	const sound = ranking.filter(row => !row.failure);
	const spread = rows => wasteOf(rows.at(-1)) - wasteOf(rows[0]);
	const byFit = bestFits(sound).map(best =>
		spread(sound.filter(row => row.rules.preset === best.rules.preset)),
	);

	return sound[0].ops <= SHORT_TRACE && highest(byFit) <= spread(bestFits(sound));
}

function answerForDesigns(ranking) {
	const winners = winnersOf(ranking, wasteOf);
	const best = winners[0],
		worst = bestFits(ranking).findLast(row => !row.failure);

	if (!best) return html('p', {}, 'No design served every request, so there is no winner.');
	if (!best.peak_live)
		return html('p', {}, 'The trace allocates nothing, so there is no winner.');
	return [
		html(
			'p',
			{},
			'Least waste: ',
			html('b', { id: 'winner' }, namesOf(winners)),
			`, at ${percent(wasteOf(best))}; ${causeOf(best)}.`,
		),
		!winners.includes(worst) &&
			html(
				'p',
				{},
				`Most waste of any preset at its best: ${worst.name}, at ` +
					`${percent(wasteOf(worst))}; ${causeOf(worst)}.`,
			),
		isTooShort(ranking) &&
			html(
				'p',
				{ id: 'short' },
				'This trace is short, so the size that a heap starts with and the ' +
					'way that it grows decide, not the fit. To compare fits, record ' +
					'a longer one, or give every heap the same start with ' +
					'--initial 0 --factor 0 --step 0.',
			),
	];
}

// The mean of several traces is ranked by shares, so that the largest trace does not decide.
function answerForAllocators(ranking, isMean) {
	const figure = row => (isMean ? percent(row.idle) : sized(row.resident));
	const winners = winnersOf(ranking, row => row.idle);
	const others = ranking.filter(row => !row.rules && !row.failure && !winners.includes(row));

	return [
		winners.length > 0 &&
			html(
				'p',
				{},
				isMean ? 'Least waste of resident memory: ' : 'Least resident memory: ',
				html('b', {}, namesOf(winners)),
				`, with ${figure(winners[0])}`,
				others.map(row => `; ${row.name} has ${figure(row)}`),
				'. ',
				html('a', { href: '#real' }, 'See the table.'),
			),
		ranking
			.filter(row => !row.rules && row.failure)
			.map(row =>
				html(
					'p',
					{ class: 'failure' },
					html('b', {}, row.name),
					`: ${failureText(row)}.`,
				),
			),
	];
}

// Waste at the peak says nothing of a program whose memory stays high after it.
function answerForRetained({ live }, rows) {
	const sound = rows.filter(row => typeof row.retained === 'number');
	const ranking = bestFits(ranked(sound, row => row.retained));
	const others = ranking.slice(1).filter((row, i) => !row.rules || i === ranking.length - 2);
	const dwarfs = row => row.retained > 2 * live + 2 ** 20;

	return (
		ranking.some(dwarfs) &&
		html(
			'p',
			{ id: 'retained' },
			html('b', {}, ranking.every(dwarfs) ? 'Memory stays high. ' : 'Some retain much. '),
			`At the moment that hmmctl explain picks, ${sized(live)} is live, and `,
			`${ranking[0].name} retains ${sized(ranking[0].retained)}`,
			others.map(row => `; ${row.name} ${sized(row.retained)}`),
			'.',
		)
	);
}

function answerForRealPeak({ gap }, rows) {
	return html(
		'p',
		{ id: 'real-peak', class: gap ? 'failure' : 'faint' },
		gap
			? `Take care: ${gap}.`
			: `The recorded program's real peak was ${sized(rows[0].real_peak)}.`,
	);
}

// A column is [heading, class, function that gives a row's cell].
function drawTable(table, rows, columns, winners = []) {
	const classOf = row => (winners.includes(row) ? 'winner' : row.rules ? '' : 'real');
	const cells = row =>
		columns.map(([, style, cell]) => html('td', { class: style }, cell(row)));
	const failure = row =>
		html('td', { class: 'failure', colspan: columns.length }, failureText(row));
	const name = row =>
		row.hasPanel ? html('a', { href: `#panel-${row.index}` }, row.name) : row.name;

	replace(
		table,
		html(
			'thead',
			{},
			html(
				'tr',
				{},
				html('th', { scope: 'col' }, 'design'),
				columns.map(([heading, style]) =>
					html('th', { scope: 'col', class: style }, heading),
				),
			),
		),
		html(
			'tbody',
			{},
			rows.map(row =>
				html(
					'tr',
					{
						class: classOf(row),
					},
					html('th', { scope: 'row' }, name(row)),
					row.failure ? failure(row) : cells(row),
				),
			),
		),
	);
}

// Each piece is [class, share, label].
function bar(pieces) {
	return html(
		'div',
		{
			class: 'bar',
			role: 'img',
			'aria-label': pieces.map(piece => piece[2]).join(', '),
		},
		pieces.map(([style, share, title]) =>
			html('span', { class: style, style: `width: ${100 * share}%`, title }),
		),
	);
}

function drawRanking(table, ranking) {
	const label = (row, i) =>
		`${PARTS[i].name}: ` +
		(row.parts ? counted(row.parts[i], 'byte') : percent(row.shares[i]));
	const parts = PARTS.map((part, i) => [
		part.short ?? part.name,
		'part',
		row => percent(row.shares[i]),
	]);

	drawTable(
		table,
		ranking,
		[
			['waste', '', row => percent(wasteOf(row))],
			['largest heap', '', row => sized(row.peak_break)],
			[
				'what it held',
				'picture',
				row =>
					bar(
						PARTS.map((part, i) => [
							part.style,
							row.shares[i],
							label(row, i),
						]),
					),
			],
			...parts.slice(1),
			...('visits' in ranking[0]
				? [['nodes visited', 'part', row => grouped(row.visits)]]
				: []),
		],
		winnersOf(ranking, wasteOf),
	);
}

function drawResidents(ranking) {
	const rows = bestFits(ranking);

	drawTable(
		byId('residents'),
		rows,
		[
			['waste', '', row => percent(row.idle)],
			['resident', '', row => sized(row.resident)],
			...(rows.some(row => row.retained)
				? [['retained', 'part', row => (row.retained === null ? '-' : sized(row.retained))]]
				: []),
			[
				'what it held',
				'picture',
				row =>
					bar([
						[
							'requested',
							1 - row.idle,
							`requested: ${percent(1 - row.idle)}`,
						],
						[
							'unused',
							row.idle,
							`all else: ${percent(row.idle)}`,
						],
					]),
			],
			['verdict', 'part', row => row.verdict],
		],
		winnersOf(rows, row => row.idle),
	);
}

function drawFigures(rows) {
	const text = (key, value) =>
		['utilisation', 'fragmentation'].includes(key) ? percent(value) : grouped(value);

	drawTable(
		byId('figures'),
		rows.map(row => ({ ...row, failure: null })),
		FIGURES.filter(key => key in rows[0]).map(key => [
			key,
			'',
			row => (row[key] === null ? '-' : text(key, row[key])),
		]),
	);
}

const presets = [...new Set(data.designs.map(rules => rules.preset))];
const fits = Object.keys(FITS).filter(fit => data.designs.some(rules => rules.fit === fit));

function drawNames() {
	const entry = (name, text) => [html('dt', {}, name), html('dd', {}, text)];

	replace(
		byId('names'),
		presets.map(preset =>
			entry(
				preset,
				describe(data.designs.find(rules => rules.preset === preset)),
			),
		),
		fits.map(fit =>
			entry(`${fit} fit`, `${FITS[fit][0].toUpperCase()}${FITS[fit].slice(1)}.`),
		),
	);
}

function showDesigns(designs, ranking, isMean) {
	const best = bestFits(ranking);

	best.forEach(row => (row.hasPanel = !isMean));
	drawRanking(byId('ranking'), best);
	drawRanking(byId('all-fits'), ranking);
	byId('scales').textContent = isMean
		? 'Choose one trace at the top of the page to see its heaps.'
		: 'Operations run from left to right. The upper plot shows which addresses are ' +
			'live; the lower one adds up the requested bytes under the break. Plots ' +
			'share their scales, except where a design is far larger or smaller than ' +
			'the rest.';
	byId('more-panels').hidden = isMean || best.length === designs.length;
	drawPanels(isMean ? [] : designs, isMean ? [] : best);
}

function show(trace) {
	const isMean = trace === MEAN;
	const rows = isMean ? rowsOfMean() : rowsOfTrace(trace);
	const designs = rows.filter(row => row.rules);
	const ranking = ranked(designs, wasteOf);
	// Whole pages make many designs equal, and then the one with the lower break comes first.
	const residents = ranked([...ranking, ...rows.filter(row => !row.rules)], row => row.idle);
	const hasReal = data.allocators.length > 0;

	byId('facts').textContent = isMean
		? 'Every figure is the mean over the traces, each of which counts the same.'
		: `${data.traces[trace]} has ` +
			`${counted(highest(rows.map(row => row.ops)), 'operation')}; at most ` +
			`${sized(highest(rows.map(row => row.peak_live)))} is live at once.`;
	replace(
		byId('answer'),
		data.recorded[trace] && answerForRetained(data.recorded[trace], rows),
		designs.length > 0 && answerForDesigns(ranking),
		hasReal && answerForAllocators(residents, isMean),
		data.recorded[trace] && answerForRealPeak(data.recorded[trace], rows),
	);
	byId('answer').className = (ranking[0] ?? residents[0]).failure ? 'none' : '';
	if (designs.length) showDesigns(designs, ranking, isMean);
	byId('real').hidden = !hasReal;
	if (hasReal) drawResidents(residents);
	drawFigures(rows);
}

function alignmentNote() {
	const least = Math.min(...data.designs.map(rules => rules.align));

	if (!data.designs.length)
		return "The module was not loaded, so hmm's own designs are missing.";
	return least < 16
		? `The designs align payloads to ${least}, which wastes less than malloc's 16.`
		: `The designs align payloads to ${least} here, so they have no edge over malloc's 16.`;
}

function start() {
	const several = data.traces.length > 1;
	const subject = several ? `these ${data.traces.length} traces` : fileName(data.traces[0]);

	document.title = byId('title').textContent = `Which allocator suits ${subject}?`;
	byId('choice').hidden = !several;
	replace(
		byId('trace'),
		html('option', { value: MEAN }, 'the mean of all traces'),
		data.traces.map((name, trace) => html('option', { value: trace }, name)),
	);
	byId('trace').addEventListener('change', event => show(Number(event.target.value)));
	for (const node of document.querySelectorAll('.designs')) node.hidden = !presets.length;
	for (const node of document.querySelectorAll('.other-fits'))
		node.hidden = presets.length === data.designs.length;
	byId('aligned').textContent = alignmentNote();
	drawNames();
	show(several ? MEAN : 0);
}

start();
