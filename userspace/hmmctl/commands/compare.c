// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl compare: one trace under many designs. */
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "heap.h"
#include "pages/html.h"
#include "replay/progress.h"
#include "rules.h"

/* More than every preset under every fit; it bounds the page's size. */
#define MAX_DESIGNS 48

struct design {
	char preset[sizeof(((struct hmm_preset *)0)->name)];
	struct hmm_config config;
};

/**
 * struct spool - the trace, read once and kept in a temporary file
 * @file: of struct trace_op
 * @ops: how many
 */
struct spool {
	FILE *file;
	uint64_t ops;
};

static FILE *temp_file(void)
{
	char *path = xasprintf("%s/hmmctl-XXXXXX", temp_dir());
	int fd = mkstemp(path);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "w+");

	if (!file)
		err(EXIT_FAILURE, "cannot make a file in %s (set TMPDIR)", temp_dir());
	unlink(path);
	free(path);
	return file;
}

static struct spool spool_trace(struct trace *trace)
{
	struct spool spool = { .file = temp_file() };
	struct trace_op op;
	int ret;

	while ((ret = trace_next(trace, &op)) > 0) {
		fwrite(&op, sizeof(op), 1, spool.file);
		progress("reading", ++spool.ops);
	}
	if (ret)
		exit(EXIT_USAGE);
	if (fflush(spool.file) || ferror(spool.file))
		err(EXIT_FAILURE, "cannot keep the trace in %s (set TMPDIR)", temp_dir());
	return spool;
}

/* Returns the number of failed requests.  @timeline may be NULL. */
static uint64_t play(const struct cli *cli, const struct spool *spool, const struct design *design,
		     struct record *row, struct timeline *timeline)
{
	struct player player = { .count_visits = cli->options[OPT_VISITS] };
	char *doing = xasprintf("%s, %s fit", design->preset, hmm_fit_names[design->config.fit]);
	uint64_t moments = 0, free_bytes = 0, scattered = 0;
	struct trace_op op;

	player_start(&player, &design->config);
	rewind(spool->file);
	while (player.ops < spool->ops) {
		if (fread(&op, sizeof(op), 1, spool->file) != 1)
			err(EXIT_FAILURE, "cannot read the trace back");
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
		progress(doing, player.ops);
	}

	record_text(row, "preset", design->preset);
	player_describe(&player, row);
	record_ratio(row, "fragmentation", scattered, free_bytes);
	player_end(&player);
	free(doing);
	return player.failed;
}

/* Add @preset under each fit that was asked for, and that suits its order. */
static void add_designs(const struct cli *cli, const char *preset, struct design *designs,
			size_t *count)
{
	char *fits = xasprintf("%s", cli->options[OPT_FIT] ?: "first,best,worst,next"),
	     *rest = fits;
	struct design design = { .config = rules_preset(preset) };

	snprintf(design.preset, sizeof(design.preset), "%s", preset);
	rules_override(cli, &design.config);
	for (const char *fit; (fit = strsep(&rest, ","));) {
		design.config.fit = cli_name("fit", fit, hmm_fit_names);
		if (design.config.fit == HMM_FIT_NEXT && design.config.order != HMM_ORDER_ADDRESS)
			continue;
		if (*count == MAX_DESIGNS)
			errx(EXIT_USAGE, "at most %d designs can be compared", MAX_DESIGNS);
		designs[(*count)++] = design;
	}
	free(fits);
}

static size_t choose_designs(const struct cli *cli, struct design *designs)
{
	struct hmm_preset preset;
	size_t count = 0;

	if (cli->options[OPT_PRESET]) {
		char *names = xasprintf("%s", cli->options[OPT_PRESET]), *rest = names;

		for (const char *name; (name = strsep(&rest, ","));)
			add_designs(cli, name, designs, &count);
		free(names);
	} else {
		must(hmm_preset_at(0, &preset), "read the presets");
		for (uint32_t i = 0; !hmm_preset_at(i, &preset); i++)
			add_designs(cli, preset.name, designs, &count);
	}
	if (!count)
		errx(EXIT_USAGE, "next fit needs address order: add --order address");
	return count;
}

static int cmd_compare(const struct cli *cli)
{
	const char *path = cli->count ? cli->args[0] : "-", *html = cli->options[OPT_HTML];
	struct timeline *timelines[MAX_DESIGNS] = {};
	struct design designs[MAX_DESIGNS];
	struct table table = {};
	size_t count, failing = 0;
	struct trace *trace;
	struct spool spool;
	FILE *page = NULL;

	cli_exclusive(cli, (const int[]){ OPT_JSON, OPT_CSV, 0 }, "--json and --csv");
	if (html && same_file(html, path))
		errx(EXIT_USAGE, "--html %s would overwrite the trace", html);
	trace = trace_must_open(path);
	count = choose_designs(cli, designs);
	spool = spool_trace(trace);
	if (html) {
		page = fopen(html, "we");
		if (!page)
			err(EXIT_FAILURE, "cannot write %s%s", html, write_hint());
	}

	for (size_t i = 0; i < count; i++) {
		timelines[i] = page ? timeline_new(spool.ops) : NULL;
		failing += !!play(cli, &spool, &designs[i], table_add(&table), timelines[i]);
	}
	progress_clear();
	if (page) {
		html_write(page, trace_name(trace), &table, timelines);
		if (ferror(page) | fclose(page))
			err(EXIT_FAILURE, "cannot write %s", html);
	}
	table_finish(&table, cli);

	while (count--)
		free(timelines[count]);
	fclose(spool.file);
	trace_close(trace);
	if (failing)
		warnx("requests failed for lack of room under %zu designs (see --limit)", failing);
	return failing ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct command compare_command = {
	.name = "compare",
	.args = "[FILE]",
	.summary = "Replay a trace under every preset and fit."
		   "\v--preset and --fit take lists, such as classic,compact; the other rules apply"
		   " to every design.  Fragmentation is the share of free bytes outside the largest"
		   " free block, over the whole run.",
	.max_args = 1,
	.options = OPTIONS(JSON_OPTION, OPTION("csv", OPT_CSV, NULL, "print CSV"),
			   OPTION("html", OPT_HTML, "OUT", "also write a page with pictures"),
			   OPTION("visits", OPT_VISITS, NULL,
				  "count the nodes that a list walk visits; slower")),
	.shared = rule_options,
	.run = cmd_compare,
};
