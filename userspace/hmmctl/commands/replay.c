// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl replay, and its ways of showing the heap. */
#include <string.h>
#include <unistd.h>

#include "heap.h"
#include "pages/steps_page.h"
#include "replay/recorded.h"
#include "rules.h"

static void print_offset(void *context, const struct spool_op *next, const struct change *change)
{
	(void)context;
	if (next->op.kind == TRACE_ALLOC || next->op.kind == TRACE_REALLOC)
		printf("%" PRIu64 "\n", change->after.offset);
}

static void print_step(void *context, const struct spool_op *next, const struct change *change)
{
	const struct player *player = context;
	const struct trace_op *op = &next->op;
	struct walker walker = { .heap = player->heap };
	const struct hmm_block *block;

	printf("line %" PRIu64 ": ", next->line);
	if (op->kind == TRACE_ALLOC)
		printf("alloc(%" PRIu64 ") = %" PRIu64, op->size, change->after.offset);
	else if (op->kind == TRACE_REALLOC)
		printf("realloc(%" PRIu64 ", %" PRIu64 ") = %" PRIu64,
		       change->before.offset ?: player->slots[op->slot].offset, op->size,
		       change->after.offset);
	else
		printf("free(%" PRIu64 ")", change->before.offset);

	printf("\n  break %llu, list:", heap_info(player->heap).brk);
	block = walker_next(&walker);
	if (!block)
		printf(" empty");
	for (; block; block = walker_next(&walker))
		printf(" %llu-%llu", block->start, block->start + block->size);
	putchar('\n');
}

/* Print the words from @at up to @end, and return @end. */
static uint64_t print_span(const struct hmm *heap, uint64_t at, uint64_t end, bool are_tags)
{
	const uint32_t *words = hmm_base(heap);

	for (at /= 4; at < end / 4; at++) {
		if (are_tags)
			printf("%" PRIu64 ", 0x%08" PRIX32 "\n", at, words[at]);
		else
			printf("%" PRIu64 ", %c", at, '\n');
	}
	return end;
}

static void print_words(const struct hmm *heap)
{
	struct walker walker = { .heap = heap, .flags = HMM_WALK_ALL };
	const struct hmm_format format = heap_info(heap).format;
	uint64_t at, sentinel = format.flags & HMM_FORMAT_SENTINELS ? 4 : 0;
	const struct hmm_block *block;

	at = print_span(heap, 0, format.base - sentinel, false);
	at = print_span(heap, at, format.base, true);
	while ((block = walker_next(&walker))) {
		uint64_t links = block->flags & HMM_BLOCK_FREE ? 2 * format.link : 0;

		at = print_span(heap, at, at + format.header + links, true);
		at = print_span(heap, at, block->start + block->size - format.footer, false);
		at = print_span(heap, at, at + format.footer, true);
	}
	print_span(heap, at, at + sentinel, true);
}

static void print_summary(const struct cli *cli, const struct player *player,
			  const struct recorded *recorded)
{
	struct record record = {};

	record_text(&record, "preset", rules_preset_name(cli));
	player_describe(player, &record);
	if (recorded && recorded->real_peak)
		record_number(&record, "real_peak", recorded->real_peak);
	if (cli->options[OPT_JSON])
		record_print_json(&record, NULL, NULL);
	else
		record_print(stdout, &record);
}

static void warn_of_gap(const struct player *player, const struct recorded *recorded)
{
	const uint64_t peak_break = heap_info(player->heap).peak_brk;
	char *gap = player->failed ? NULL : recorded_gap(recorded, peak_break);

	if (gap)
		warnx("warning: %s", gap);
	free(gap);
}

/* FIRST-LAST, where either may be left out; or one line. */
static struct line_range parse_lines(const char *text)
{
	char *first = xasprintf("%s", text), *last = strchr(first, '-');
	struct line_range lines = {};
	bool ok = *first && strcmp(first, "-");

	if (last)
		*last++ = '\0';
	else
		last = first;
	if (*first)
		ok = ok && hmm_parse_size(first, &lines.first);
	if (*last)
		ok = ok && hmm_parse_size(last, &lines.last) && lines.last >= (lines.first ?: 1);
	if (!ok)
		errx(EXIT_USAGE, "--lines '%s' is not a range of lines, such as 100-200 or 100-",
		     text);
	free(first);
	return lines;
}

static int cmd_replay(const struct cli *cli)
{
	const char *const *given = cli->options;
	struct player player = {
		.verify = given[OPT_VERIFY],
		.count_visits = given[OPT_VISITS],
		.reads_tags = given[OPT_WORDS] || given[OPT_HTML],
	};
	player_watcher *each = given[OPT_STEPS] ? print_step :
			       given[OPT_OFFSETS] ? print_offset : NULL;
	/* A step shows the heap, and one who types a trace waits for each answer. */
	const bool singly = given[OPT_STEPS] || (each && !cli->count && isatty(STDIN_FILENO));
	struct line_range lines = {};
	struct output page = {};
	struct hmm_config config;
	struct recorded *recorded;
	struct trace *trace;
	int status;

	cli_exclusive(cli, (const int[]){ OPT_OFFSETS, OPT_JSON, OPT_STEPS, OPT_WORDS, 0 },
		      "--offsets, --json, --steps and --words");
	if (given[OPT_HTML] && output_is_stdout(given[OPT_HTML]) && (each || given[OPT_WORDS]))
		errx(EXIT_USAGE, "the page and the text cannot both go to standard output");
	if (given[OPT_LINES] && !given[OPT_HTML])
		errx(EXIT_USAGE, "--lines chooses what a page shows: add --html OUT");
	if (given[OPT_LINES])
		lines = parse_lines(given[OPT_LINES]);
	if (given[OPT_HTML])
		page_open(&page, cli, "replay");
	trace = trace_must_open(cli->count ? cli->args[0] : "-");
	recorded = recorded_follow(trace, false);
	config = rules_from(cli);
	player_start(&player, &config);
	if (page.path)
		steps_page_write(page.file, &player, trace, rules_preset_name(cli), lines, each);
	else
		player_run(&player, trace, singly ? 1 : PLAYER_CHUNK, each, &player);

	if (recorded) {
		recorded_finish(recorded, NULL);
		warn_of_gap(&player, recorded);
	}
	if (player.verify) {
		player_verify_all(&player);
		player.corrupt += heap_check(stderr, player.heap);
	}
	/* After a failed request, the heap is not the one that the trace describes. */
	if (given[OPT_WORDS] && !player.failed)
		print_words(player.heap);
	else if (!given[OPT_WORDS] && !each && !(page.path && output_is_stdout(page.path)))
		print_summary(cli, &player, recorded);

	status = player_status(&player);
	if (page.path && !output_commit(&page))
		status = EXIT_FAILURE;
	player_end(&player);
	recorded_free(recorded);
	return status;
}

const struct command replay_command = {
	.name = "replay",
	.args = "[FILE]",
	.summary =
		"Replay a trace on a new private heap."
		"\vFILE is a malloc-lab trace, a full recording, a comma script, an mtrace log or a"
		" log of valgrind --trace-malloc=yes, perhaps compressed; without it, or as -,"
		" standard input is read.  The preset is classic unless given.  The exit status is"
		" 1 if a request failed, and 2 if the trace cannot be understood.",
	.max_args = 1,
	.options = OPTIONS(
		JSON_OPTION, OPTION("offsets", OPT_OFFSETS, NULL, "print only each block's offset"),
		OPTION("steps", OPT_STEPS, NULL, "print the list after each operation"),
		OPTION("words", OPT_WORDS, NULL, "print the final heap, a word a line"),
		OPTION("html", OPT_HTML, "OUT", "also write a page that steps through the trace"),
		OPTION("lines", OPT_LINES, "FIRST-LAST",
		       "the lines that the page covers; otherwise 1000 operations"),
		FORCE_OPTION,
		OPTION("verify", OPT_VERIFY, NULL, "fill the payloads and check them"),
		OPTION("visits", OPT_VISITS, NULL, "count the nodes a list walk visits")),
	.shared = rule_options,
	.run = cmd_replay,
};
