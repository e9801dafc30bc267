// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl compare: traces under many designs, and under real allocators. */
#include <limits.h>
#include <stdalign.h>
#include <stddef.h>
#include <string.h>
#include <sys/param.h>

#include "pages/compare_page.h"
#include "rules.h"

/* What the column "trace" says in the rows that hold the means. */
#define MEAN "mean"

/* The names stay in the option's own text, which this cuts up. */
static void choose_allocators(struct comparison *comparison, char *names)
{
	for (const char *name; (name = strsep(&names, ","));) {
		const size_t count = comparison->allocator_count;
		size_t i = 0;

		while (i < count && strcmp(comparison->allocators[i].name, name))
			i++;
		if (i < count)
			continue;
		comparison->allocators = xreallocarray(comparison->allocators, count + 1,
						       sizeof(*comparison->allocators));
		comparison->allocators[comparison->allocator_count++] = allocator_find(name);
	}
}

/* Play row number @index of the table.  @match has all that does not depend on the row. */
static void add_row(struct comparison *comparison, size_t index, struct match match)
{
	const size_t place = index % rows_per_trace(comparison);
	const size_t designs = comparison->designs.count;
	const struct design *design = place < designs ? &comparison->designs.list[place] : NULL;
	const struct spool *spool = &comparison->spools[index / rows_per_trace(comparison)];
	const bool several = comparison->spool_count > 1;
	struct record *row = table_add(&comparison->table);
	struct result *result = &comparison->results[index];
	char *name, *label, *doing;

	if (design)
		name = xasprintf("%s, %s fit", design->preset, hmm_fit_names[design->config.fit]);
	else
		name = xasprintf("%s", comparison->allocators[place - designs].name);
	label = several ? xasprintf("%s: %s: ", spool->name, name) : xasprintf("%s: ", name);
	doing = xasprintf("%sdesign %zu of %zu", label, place + 1, rows_per_trace(comparison));
	match.spool = spool;
	match.label = label;
	match.doing = doing;

	if (several)
		record_name(row, "trace", strcmp(spool->name, MEAN) ? spool->name : "./" MEAN);
	if (design)
		*result = measure_design(design, &match, row);
	else
		*result = measure_allocator(&comparison->allocators[place - designs], &match, row);
	if (comparison->allocator_count) {
		record_text(row, "verdict", result->verdict);
		if (result->line)
			record_number(row, "line", result->line);
		else
			record_missing(row, "line");
	}
	free(doing);
	free(label);
	free(name);
}

/* The mean's verdict is the first that is not "ok"; a line would mean nothing without a trace. */
static void add_mean(struct comparison *comparison, size_t place)
{
	const size_t stride = rows_per_trace(comparison);
	struct record *mean = table_add(&comparison->table);
	const struct record *first = &comparison->table.rows[place];
	const char *verdict = "ok";

	for (size_t i = comparison->spool_count; i--;)
		if (comparison->results[place + i * stride].reason)
			verdict = comparison->results[place + i * stride].verdict;

	for (size_t column = 0; column < first->count; column++) {
		const char *key = first->fields[column].key;

		if (!strcmp(key, "trace"))
			record_text(mean, key, MEAN);
		else if (!strcmp(key, "verdict"))
			record_text(mean, key, verdict);
		else if (!strcmp(key, "line"))
			record_missing(mean, key);
		else
			record_mean(mean, column, first, comparison->spool_count, stride);
	}
}

/* Returns an exit status. */
static int fill_table(struct comparison *comparison, const struct cli *cli)
{
	const size_t rows = comparison->spool_count * rows_per_trace(comparison);
	struct match match = {
		.count_visits = cli->options[OPT_VISITS],
		.for_page = cli->options[OPT_HTML],
		.align = alignof(max_align_t),
	};
	int status = EXIT_SUCCESS;

	if (cli->options[OPT_ALIGN])
		match.align = MIN(match.align, comparison->designs.list[0].config.align);
	comparison->results = xcalloc(rows, sizeof(*comparison->results));
	for (size_t i = 0; i < rows; i++) {
		add_row(comparison, i, match);
		if (comparison->results[i].reason)
			status = EXIT_FAILURE;
	}
	for (size_t i = 0; comparison->spool_count > 1 && i < rows_per_trace(comparison); i++)
		add_mean(comparison, i);
	return status;
}

static void comparison_end(struct comparison *comparison)
{
	for (size_t i = 0; i < comparison->spool_count * rows_per_trace(comparison); i++) {
		free(comparison->results[i].reason);
		free(comparison->results[i].timeline);
	}
	for (size_t i = 0; i < comparison->allocator_count; i++)
		free(comparison->allocators[i].preload);
	for (size_t i = 0; i < comparison->spool_count; i++)
		spool_close(&comparison->spools[i]);
	free(comparison->results);
	free(comparison->allocators);
	free(comparison->spools);
}

static int cmd_compare(const struct cli *cli)
{
	struct comparison comparison = { .spool_count = cli->count ?: 1 };
	struct output page = {};
	int status;

	cli_exclusive(cli, (const int[]){ OPT_JSON, OPT_CSV, 0 }, "--json and --csv");
	if (cli->options[OPT_HTML] && cli->count > PAGE_MAX_TRACES)
		errx(EXIT_USAGE, "a page holds at most %d traces: leave out --html",
		     PAGE_MAX_TRACES);
	if (cli->options[OPT_HTML])
		page_open(&page, cli, "compare");

	/* Every trace is read before any is played, so that a mistake in the last shows at once. */
	comparison.spools = xcalloc(comparison.spool_count, sizeof(*comparison.spools));
	for (size_t i = 0; i < comparison.spool_count; i++) {
		struct trace *trace = trace_must_open(cli->count ? cli->args[i] : "-");

		if (!i) {
			designs_choose(&comparison.designs, cli);
			choose_allocators(&comparison, cli->lists[OPT_AGAINST]);
		}
		comparison.spools[i] = spool_trace(trace);
	}
	if (page.path && rows_per_trace(&comparison) > PAGE_MAX_ROWS)
		errx(EXIT_USAGE, "a page holds at most %d designs and allocators: leave out --html",
		     PAGE_MAX_ROWS);

	status = fill_table(&comparison, cli);
	if (page.path) {
		compare_page_write(page.file, &comparison);
		if (!output_commit(&page))
			status = EXIT_FAILURE;
	}
	/* The page has the table too. */
	if (page.path && output_is_stdout(page.path))
		free(comparison.table.rows);
	else
		table_finish(&comparison.table, cli);
	comparison_end(&comparison);
	return status;
}

const struct command compare_command = {
	.name = "compare",
	.args = "[FILE...]",
	.summary = "Replay traces under many designs, and under real allocators."
		   "\v--preset, --fit and --against take lists, such as classic,compact, and can be"
		   " repeated; the other rules apply to every design.  The limit is the largest"
		   " that each layout allows, unless given.  Fragmentation is the share of free"
		   " bytes outside the largest free block, over the whole run.  Resident is the"
		   " peak of memory touched, in bytes of whole pages.  After several traces come"
		   " their means.",
	.max_args = INT_MAX,
	.options = OPTIONS(JSON_OPTION, OPTION("csv", OPT_CSV, NULL, "print CSV"),
			   OPTION("against", OPT_AGAINST, "LIST",
				  "also measure and check real allocators, such as"
				  " glibc,jemalloc,mimalloc,./mine.so"),
			   OPTION("html", OPT_HTML, "OUT", "also write a page that explains it"),
			   FORCE_OPTION,
			   OPTION("visits", OPT_VISITS, NULL,
				  "count the nodes that a list walk visits; slower")),
	.shared = rule_options,
	.run = cmd_compare,
};
