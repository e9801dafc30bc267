// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "batch.h"
#include "heap.h"
#include "player.h"
#include "progress.h"
#include "rules.h"

void player_start(struct player *player, const struct hmm_config *config)
{
	const bool needs_bytes = player->verify || player->count_visits || player->reads_tags;
	struct hmm_info info;

	player->config = *config;
	if (!needs_bytes)
		player->config.flags |= HMM_CONFIG_NO_STORE;
	/* A module from before index-only heaps refuses the flag, but places blocks alike. */
	if (!needs_bytes && hmm_create(&player->config, &player->heap) == -EINVAL)
		player->config = *config;
	if (!player->heap)
		player->heap = rules_create(&player->config);
	info = heap_info(player->heap);
	player->format = info.format;
	brk_start(&player->brk, &info);
}

void player_end(struct player *player)
{
	hmm_close(player->heap);
	brk_end(&player->brk);
	free(player->slots);
}

/* Differs from slot to slot and along the block, so that a shifted copy shows too. */
static unsigned char pattern(uint32_t slot, uint64_t i)
{
	return (slot * 2654435761U >> 24) + i + (i >> 8);
}

static void fill(const struct player *player, uint32_t slot)
{
	unsigned char *payload = hmm_ptr(player->heap, player->slots[slot].offset);

	for (uint64_t i = 0; i < player->slots[slot].size; i++)
		payload[i] = pattern(slot, i);
}

static void verify(struct player *player, uint32_t slot, uint64_t size)
{
	const unsigned char *payload = hmm_ptr(player->heap, player->slots[slot].offset);

	for (uint64_t i = 0; i < size; i++) {
		if (payload[i] != pattern(slot, i)) {
			if (!player->corrupt++)
				warnx("by operation %" PRIu64 ", offset %" PRIu64 " had changed",
				      player->ops, player->slots[slot].offset + i);
			return;
		}
	}
}

void player_verify_all(struct player *player)
{
	for (size_t slot = 0; slot < player->room; slot++)
		verify(player, slot, player->slots[slot].size);
}

/* Play one operation, and look at the heap's bytes before and after it. */
static void play_closely(struct player *player, const struct spool_op *next, struct change *change)
{
	const struct trace_op *op = &next->op;
	const bool has_block = op->kind == TRACE_REALLOC || op->kind == TRACE_FREE;
	const struct slot old = has_block ? player->slots[op->slot] : (struct slot){};

	player->search.count = 0;
	if (player->verify && has_block)
		verify(player, op->slot, old.size);
	if ((player->count_visits || player->keeps_search) && op->size > old.usable)
		search_list(player->heap, op->size, player->keeps_search, &player->search);
	batch_play(player, next, 1, change);

	/* A realloc in place searches nothing. */
	if (old.offset && change->after.offset == old.offset)
		player->search.count = 0;
	player->visits += player->search.count;
	if (player->verify && change->after.offset) {
		verify(player, op->slot, MIN(old.size, op->size));
		fill(player, op->slot);
	}
}

void player_play(struct player *player, const struct spool_op *ops, size_t count,
		 struct change *changes)
{
	if (player->config.flags & HMM_CONFIG_NO_STORE)
		batch_play(player, ops, count, changes);
	else
		for (size_t i = 0; i < count; i++)
			play_closely(player, &ops[i], &changes[i]);
}

struct trace *trace_must_open(const char *path)
{
	struct trace *trace;

	if (access(HMM_DEVICE, F_OK))
		errx(EXIT_FAILURE, HMM_DEVICE " not found: the module is not loaded.\n"
		     "If it is installed, run 'modprobe hmm'.  Otherwise use a guest, from hmm's"
		     " source folder:\n"
		     "    make run TRACE=%s ARGS='OPTION...'\n"
		     "runs 'hmmctl compare OPTION...', and 'make shell' opens a prompt.",
		     realpath(path, NULL) ?: "FILE");
	trace = trace_open(path);
	if (!trace)
		exit(EXIT_USAGE);
	return trace;
}

void player_run(struct player *player, struct trace *trace, size_t stride, player_watcher *each,
		void *context)
{
	const bool prints_on_terminal = each && isatty(STDOUT_FILENO);
	struct change changes[PLAYER_CHUNK];
	struct spool_op ops[PLAYER_CHUNK];
	int ret = 1;

	while (ret > 0) {
		size_t count = 0;

		while (count < stride && (ret = trace_next(trace, &ops[count].op)) > 0)
			ops[count++].line = trace_line(trace);
		player_play(player, ops, count, changes);
		for (size_t i = 0; each && i < count; i++)
			each(context, &ops[i], &changes[i]);
		if (!prints_on_terminal)
			progress("replaying", player->ops, 0);
	}
	progress_clear();
	trace_close(trace);
	if (ret)
		exit(EXIT_USAGE);
}

void player_ratio(const struct player *player, struct record *record, const char *key,
		  uint64_t part, uint64_t whole)
{
	if (player->failed)
		record_missing(record, key);
	else
		record_ratio(record, key, part, whole);
}

void player_describe(const struct player *player, struct record *record)
{
	const struct hmm_info info = heap_info(player->heap);

	record_text(record, "fit", hmm_fit_names[info.config.fit]);
	record_number(record, "ops", player->ops);
	record_number(record, "failed", player->failed);
	record_number(record, "peak_live", player->peak_live);
	record_number(record, "peak_break", info.peak_brk);
	record_number(record, "final_break", info.brk);
	record_number(record, "free_blocks", info.free.blocks);
	player_ratio(player, record, "utilisation", player->peak_live, info.peak_brk);
	if (player->count_visits)
		record_number(record, "visits", player->visits);
}

char *player_failures(const struct player *player, const char *prefix)
{
	char *text = xasprintf("%s", "");

	for (enum shortage kind = 0; kind < SHORTAGE_KINDS; kind++) {
		const uint64_t count = player->shortages[kind];
		char *cause, *before = text;

		if (!count)
			continue;
		cause = shortage_explain(kind, &player->config);
		text = xasprintf("%shmmctl: %s%" PRIu64 " request%s failed, as %s\n", before,
				 prefix, count, count == 1 ? "" : "s", cause);
		free(before);
		free(cause);
	}
	return text;
}

int player_status(const struct player *player)
{
	char *failures = player_failures(player, "");

	fputs(failures, stderr);
	free(failures);
	if (player->corrupt)
		warnx("%" PRIu64 " checks found a payload changed", player->corrupt);
	return player->failed || player->corrupt ? EXIT_FAILURE : EXIT_SUCCESS;
}
