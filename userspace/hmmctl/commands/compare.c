// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl compare: one trace under many designs. */
#include <string.h>
#include <sys/param.h>

#include "heap.h"
#include "pages/html.h"
#include "replay/progress.h"
#include "replay/spool.h"
#include "rules.h"

/* More than every preset under every fit; it bounds the page's size. */
#define MAX_DESIGNS 48

struct design {
	char preset[sizeof(((struct hmm_preset *)0)->name)];
	struct hmm_config config;
};

/**
 * struct comparison - the work of one command
 * @designs: what is compared
 * @count: how many
 * @count_visits: as in struct player
 * @table: a row for each design that has been played
 * @timelines: likewise, if there is to be a page
 */
struct comparison {
	struct design designs[MAX_DESIGNS];
	size_t count;
	bool count_visits;
	struct table table;
	struct timeline *timelines[MAX_DESIGNS];
};

/* Play design number @index, and add its row.  Returns an exit status. */
static int play(struct comparison *comparison, size_t index, const struct spool *spool)
{
	const struct design *design = &comparison->designs[index];
	struct timeline *timeline = comparison->timelines[index];
	struct player player = { .count_visits = comparison->count_visits };
	struct record *row = table_add(&comparison->table);
	const char *fit = hmm_fit_names[design->config.fit];
	char *prefix = xasprintf("%s, %s fit: ", design->preset, fit);
	char *doing = xasprintf("%sdesign %zu of %zu", prefix, index + 1, comparison->count);
	uint64_t moments = 0, free_bytes = 0, scattered = 0;
	int status;

	player_start(&player, &design->config);
	spool_rewind(spool);
	while (player.ops < spool->ops) {
		const struct trace_op op = spool_next(spool);

		player_step(&player, &op);
		if (timeline)
			timeline_step(timeline, &player);
		if (player.ops * MIN(spool->ops, TIMELINE_COLUMNS) >= (moments + 1) * spool->ops) {
			const struct hmm_info info = heap_info(player.heap);

			moments++;
			free_bytes += info.free.bytes;
			scattered += info.free.bytes - info.largest_free;
			if (timeline)
				timeline_add_moment(timeline, player.live, info.brk);
		}
		progress(doing, player.ops, spool->ops);
	}
	progress_clear();

	record_text(row, "preset", design->preset);
	player_describe(&player, row);
	player_ratio(&player, row, "fragmentation", scattered, free_bytes);
	status = player_status(&player, prefix);
	player_end(&player);
	free(doing);
	free(prefix);
	return status;
}

/* A design that is asked for twice is played once. */
static void add_design(struct comparison *comparison, const struct design *design)
{
	for (size_t i = 0; i < comparison->count; i++)
		if (!strcasecmp(comparison->designs[i].preset, design->preset) &&
		    comparison->designs[i].config.fit == design->config.fit)
			return;
	if (comparison->count == MAX_DESIGNS)
		errx(EXIT_USAGE, "at most %d designs can be compared", MAX_DESIGNS);
	comparison->designs[comparison->count++] = *design;
}

/* Add @preset under each fit that was asked for, and that suits its order. */
static void add_preset(struct comparison *comparison, const struct cli *cli, const char *preset)
{
	char *fits = xasprintf("%s", cli->lists[OPT_FIT] ?: "first,best,worst,next"), *rest = fits;
	struct design design = { .config = rules_preset(preset) };

	snprintf(design.preset, sizeof(design.preset), "%s", preset);
	rules_override(cli, &design.config);
	if (!cli->options[OPT_LIMIT])
		design.config.limit = rules_largest_limit(&design.config);
	for (const char *fit; (fit = strsep(&rest, ","));) {
		design.config.fit = cli_name("fit", fit, hmm_fit_names);
		if (design.config.fit != HMM_FIT_NEXT || design.config.order == HMM_ORDER_ADDRESS)
			add_design(comparison, &design);
	}
	free(fits);
}

static void choose_designs(struct comparison *comparison, const struct cli *cli)
{
	struct hmm_preset preset;

	if (cli->lists[OPT_PRESET]) {
		char *names = xasprintf("%s", cli->lists[OPT_PRESET]), *rest = names;

		for (const char *name; (name = strsep(&rest, ","));)
			add_preset(comparison, cli, name);
		free(names);
	} else {
		must(hmm_preset_at(0, &preset), "read the presets");
		for (uint32_t i = 0; !hmm_preset_at(i, &preset); i++)
			add_preset(comparison, cli, preset.name);
	}
	if (!comparison->count)
		errx(EXIT_USAGE, "next fit needs address order: add --order address");
}

/* This comes before the trace is read, so that a mistake shows at once. */
static void open_page(struct output *page, const struct cli *cli, const char *trace)
{
	int status;

	if (output_is_stdout(page->path) && (cli->options[OPT_JSON] || cli->options[OPT_CSV]))
		errx(EXIT_USAGE, "the page and the table cannot both go to standard output");
	output_protect_input(page->path, trace);
	status = output_open(page);
	if (status == EXIT_USAGE && !cli->count)
		warnx("--html takes the page's name, as in: hmmctl compare %s --html page.html",
		      page->path);
	if (status)
		exit(status);
}

static int cmd_compare(const struct cli *cli)
{
	const char *path = cli->count ? cli->args[0] : "-";
	struct output page = {
		.path = cli->options[OPT_HTML],
		.kind = &page_kind,
		.force = cli->options[OPT_FORCE],
	};
	struct comparison comparison = { .count_visits = cli->options[OPT_VISITS] };
	int status = EXIT_SUCCESS;
	struct trace *trace;
	struct spool spool;

	cli_exclusive(cli, (const int[]){ OPT_JSON, OPT_CSV, 0 }, "--json and --csv");
	if (page.path)
		open_page(&page, cli, path);
	trace = trace_must_open(path);
	choose_designs(&comparison, cli);
	spool = spool_trace(trace);

	for (size_t i = 0; i < comparison.count; i++) {
		comparison.timelines[i] = page.path ? timeline_new(spool.ops) : NULL;
		if (play(&comparison, i, &spool))
			status = EXIT_FAILURE;
	}
	if (page.path) {
		html_write(page.file, spool.name, &comparison.table, comparison.timelines);
		if (!output_commit(&page))
			status = EXIT_FAILURE;
	}
	/* The page has the table too. */
	if (page.path && output_is_stdout(page.path))
		free(comparison.table.rows);
	else
		table_finish(&comparison.table, cli);

	for (size_t i = 0; i < comparison.count; i++)
		free(comparison.timelines[i]);
	spool_close(&spool);
	return status;
}

const struct command compare_command = {
	.name = "compare",
	.args = "[FILE]",
	.summary = "Replay a trace under every preset and fit."
		   "\v--preset and --fit take lists, such as classic,compact, and can be repeated;"
		   " the other rules apply to every design.  The limit is the largest that each"
		   " layout allows, unless given.  Fragmentation is the share of free bytes outside"
		   " the largest free block, over the whole run.",
	.max_args = 1,
	.options = OPTIONS(JSON_OPTION, OPTION("csv", OPT_CSV, NULL, "print CSV"),
			   OPTION("html", OPT_HTML, "OUT", "also write a page with pictures"),
			   FORCE_OPTION,
			   OPTION("visits", OPT_VISITS, NULL,
				  "count the nodes that a list walk visits; slower")),
	.shared = rule_options,
	.run = cmd_compare,
};
