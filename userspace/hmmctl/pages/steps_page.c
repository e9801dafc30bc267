// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The data that web/steps.js draws: the heap before the first step, and for each step the blocks
 * that have gone and come.  All of it is what the module reported; the script places nothing.
 */
#include "replay/progress.h"
#include "snapshot.h"
#include "steps_page.h"
#include "trace/ids.h"

EMBED(steps_html, "steps.html");
EMBED(steps_style, "steps.css");
EMBED(story_script, "story.js");
EMBED(heap_script, "heap.js");
EMBED(steps_script, "steps.js");

static const struct page_files files = {
	.html = steps_html,
	.style = steps_style,
	.scripts = { story_script, heap_script, steps_script },
};

/* How many operations a page has if no lines were chosen. */
#define USUAL_STEPS	1000

/*
 * These keep a page under 5 MB.  The steps end when they have cost so many bytes.  A first heap of
 * too many blocks is shown only around those that the steps change, and the rest is summed up.
 */
#define STEPS_BUDGET	(3 << 20)
#define STEP_COST	280
#define BLOCK_COST	100
#define WHOLE_HEAP	15000

/**
 * struct label - what the trace says about a live block
 * @id: its name
 * @request: the bytes asked for
 */
struct label {
	uint64_t id;
	uint64_t request;
};

/**
 * struct story - a page in the making
 * @out: the page
 * @player: the replay
 * @change: what its latest operation has done
 * @hex_ids: the ids are addresses
 * @ids: the id of each live block, by the offset of its payload; without the id -1
 * @requests: its requested bytes, likewise
 * @first: the heap before the first step
 * @first_labels: for each of its blocks
 * @before: the heap before the latest step
 * @after: the heap after it
 * @changed: the starts of the blocks that a step has changed, unless @first is shown whole
 * @steps: so far
 * @cost: the most bytes that they can take
 */
struct story {
	FILE *out;
	struct player *player;
	struct change change;
	bool hex_ids;
	struct ids ids;
	struct ids requests;
	struct snapshot first;
	struct label *first_labels;
	struct snapshot before;
	struct snapshot after;
	struct ids changed;
	uint64_t steps;
	uint64_t cost;
};

static struct label label_of(const struct story *story, uint64_t offset)
{
	struct label label = { .id = UINT64_MAX };

	ids_get(&story->ids, offset, &label.id);
	ids_get(&story->requests, offset, &label.request);
	return label;
}

static void relabel(struct story *story, uint64_t id)
{
	const struct slot *before = &story->change.before, *after = &story->change.after;
	uint64_t old;

	ids_take(&story->ids, before->offset, &old);
	ids_take(&story->requests, before->offset, &old);
	if (!after->offset)
		return;
	if (id != UINT64_MAX)
		ids_must_put(&story->ids, after->offset, id);
	ids_must_put(&story->requests, after->offset, after->size);
}

/* As a string, since a script's numbers have only 53 bits. */
static void print_id(const struct story *story, uint64_t id)
{
	if (id == UINT64_MAX)
		fputs("\"-1\"", story->out);
	else
		fprintf(story->out, story->hex_ids ? "\"%#" PRIx64 "\"" : "\"%" PRIu64 "\"", id);
}

/* [start, size, header, footer], and then prev and next if it is free, or else id and request. */
static void print_block(const struct story *story, const struct seen *seen, struct label label)
{
	const struct hmm_block *block = &seen->block;

	fprintf(story->out, "[%llu,%llu,%" PRIu64 ",%" PRIu64 ",", block->start, block->size,
		seen->header, seen->footer);
	if (block->flags & HMM_BLOCK_FREE) {
		fprintf(story->out, "%llu,%llu]", block->prev, block->next);
	} else {
		print_id(story, label.id);
		fprintf(story->out, ",%" PRIu64 "]", label.request);
	}
}

static uint64_t payload_of(const struct story *story, const struct seen *seen)
{
	return seen->block.start + story->player->format.header;
}

static bool has_changed(const struct story *story, uint64_t start)
{
	uint64_t unused;

	return ids_get(&story->changed, start, &unused);
}

/* As snapshot_has(); but a block that a realloc leaves as it is has still changed its label. */
static bool is_same_in(const struct story *story, const struct snapshot *other, size_t *cursor,
		       const struct seen *seen)
{
	return snapshot_has(other, cursor, seen) &&
	       payload_of(story, seen) != story->change.after.offset;
}

static void print_changes(struct story *story)
{
	const char *comma = "";
	size_t cursor = 0;

	fputs(",\"gone\":[", story->out);
	for (size_t i = 0; i < story->before.count; i++) {
		const struct seen *seen = &story->before.blocks[i];

		if (is_same_in(story, &story->after, &cursor, seen))
			continue;
		story->cost += fprintf(story->out, "%s%llu", comma, seen->block.start);
		comma = ",";
		if (story->first.count <= WHOLE_HEAP || has_changed(story, seen->block.start))
			continue;
		/* The first heap now needs this block, and a summary beside it. */
		ids_must_put(&story->changed, seen->block.start, 0);
		story->cost += 2 * BLOCK_COST;
	}

	fputs("],\"made\":[", story->out);
	comma = "";
	cursor = 0;
	for (size_t i = 0; i < story->after.count; i++) {
		const struct seen *seen = &story->after.blocks[i];

		if (is_same_in(story, &story->before, &cursor, seen))
			continue;
		fputs(comma, story->out);
		print_block(story, seen, label_of(story, payload_of(story, seen)));
		comma = ",";
		story->cost += BLOCK_COST;
	}
	fputc(']', story->out);
}

static void print_state(FILE *out, const struct hmm_info *info)
{
	fprintf(out, "\"break\":%llu,\"head\":%llu,\"rover\":%llu", info->brk, info->head,
		info->rover);
}

/* Play @op, and print it with what it has done. */
static void add_step(struct story *story, const struct trace *trace, const struct spool_op *next)
{
	static const char *const calls[] = {
		[TRACE_ALLOC] = "malloc",
		[TRACE_REALLOC] = "realloc",
		[TRACE_FREE] = "free",
		[TRACE_FREE_NULL] = "free",
	};
	struct player *player = story->player;
	const struct trace_op *op = &next->op;
	const struct search *search = &player->search;
	const struct snapshot spare = story->before;
	const uint64_t failed = player->failed;
	FILE *out = story->out;

	player_play(player, next, 1, &story->change);
	relabel(story, trace_id(trace));
	story->before = story->after;
	story->after = spare;
	snapshot_take(&story->after, player);

	fprintf(out, "%s\n{\"line\":%" PRIu64 ",\"call\":\"%s\",\"size\":\"%" PRIu64 "\",\"id\":",
		story->steps++ ? "," : "", trace_line(trace), calls[op->kind], op->size);
	print_id(story, trace_id(trace));
	fprintf(out, ",\"from\":%" PRIu64 ",\"to\":%" PRIu64 ",\"failed\":%d,",
		story->change.before.offset, story->change.after.offset, player->failed != failed);
	print_state(out, &story->after.info);
	fprintf(out, ",\"visits\":%" PRIu64 ",\"visited\":[", search->count);
	for (size_t i = 0; i < search->count && i < SEARCH_KEPT; i++)
		story->cost += fprintf(out, "%s%" PRIu64, i ? "," : "", search->nodes[i]);
	fputc(']', out);
	print_changes(story);
	fputc('}', out);
	story->cost += STEP_COST;
}

static void keep_first_heap(struct story *story)
{
	struct snapshot *first = &story->first;

	snapshot_take(first, story->player);
	snapshot_take(&story->after, story->player);
	story->first_labels = xcalloc(first->count + 1, sizeof(*story->first_labels));
	for (size_t i = 0; i < first->count; i++)
		story->first_labels[i] = label_of(story, payload_of(story, &first->blocks[i]));
}

static bool is_shown(const struct story *story, size_t index)
{
	return story->first.count <= WHOLE_HEAP ||
	       has_changed(story, story->first.blocks[index].block.start);
}

/* Blocks that are not shown are summed up as [start, size, blocks]. */
static void print_first_heap(const struct story *story)
{
	const struct snapshot *first = &story->first;

	fputs(",\n\"first\":{", story->out);
	print_state(story->out, &first->info);
	fputs(",\"blocks\":[", story->out);
	for (size_t i = 0, end; i < first->count; i = end) {
		const struct hmm_block *block = &first->blocks[i].block, *last;

		fputs(i ? "," : "", story->out);
		end = i + 1;
		if (is_shown(story, i)) {
			print_block(story, &first->blocks[i], story->first_labels[i]);
			continue;
		}
		while (end < first->count && !is_shown(story, end))
			end++;
		last = &first->blocks[end - 1].block;
		fprintf(story->out, "[%llu,%llu,%zu]", block->start,
			last->start + last->size - block->start, end - i);
	}
	fputs("]}", story->out);
}

static void print_preface(const struct story *story, const struct trace *trace, const char *preset)
{
	const struct hmm_format *format = &story->player->format;

	fputs("{\"trace\":", story->out);
	json_print_string(story->out, trace_name(trace));
	fputs(",\n\"rules\":", story->out);
	page_print_rules(story->out, preset, &story->player->config);
	fprintf(story->out, ",\n\"format\":{\"header\":%u,\"footer\":%u,\"link\":%u,\"base\":%u,"
		"\"smallest\":%u},\n\"steps\":[", format->header, format->footer, format->link,
		format->base, format->smallest);
}

static void story_end(struct story *story)
{
	ids_clear(&story->ids);
	ids_clear(&story->requests);
	ids_clear(&story->changed);
	free(story->first.blocks);
	free(story->first_labels);
	free(story->before.blocks);
	free(story->after.blocks);
}

void steps_page_write(FILE *out, struct player *player, struct trace *trace, const char *preset,
		      struct line_range lines, player_watcher *each)
{
	const uint64_t most_steps = lines.last ? UINT64_MAX : USUAL_STEPS;
	struct story story = { .out = out, .player = player };
	uint64_t line = 0, cut_at = 0;
	struct spool_op next;
	int ret;

	page_begin(out, &files);
	print_preface(&story, trace, preset);
	while ((ret = trace_next(trace, &next.op)) > 0) {
		bool wanted;

		next.line = line = trace_line(trace);
		wanted = line >= lines.first && (!lines.last || line <= lines.last);
		if (wanted && !cut_at && (story.steps == most_steps || story.cost > STEPS_BUDGET))
			cut_at = line;
		story.hex_ids = trace_ids_are_addresses(trace);
		player->keeps_search = wanted && !cut_at;
		if (player->keeps_search) {
			if (!story.steps)
				keep_first_heap(&story);
			add_step(&story, trace, &next);
		} else {
			player_play(player, &next, 1, &story.change);
			if (line < lines.first)
				relabel(&story, trace_id(trace));
		}
		if (each)
			each(player, &next, &story.change);
		else if (player->keeps_search)
			progress_now("drawing", story.steps, 0);
		else
			progress("replaying", player->ops, 0);
	}
	progress_clear();
	trace_close(trace);
	if (ret)
		exit(EXIT_USAGE);
	if (!story.steps && line)
		errx(EXIT_USAGE, "those lines have no operation; the trace's last is on line %"
		     PRIu64, line);
	if (cut_at)
		warnx("the page holds %" PRIu64 " operations; for the next ones, give --lines %"
		      PRIu64 "-", story.steps, cut_at);

	if (!story.steps)
		keep_first_heap(&story);
	fprintf(out, "],\n\"ops\":%" PRIu64, player->ops);
	print_first_heap(&story);
	fputc('}', out);
	page_end(out, &files);
	story_end(&story);
}
