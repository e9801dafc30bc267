// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "heap.h"
#include "player.h"
#include "progress.h"
#include "rules.h"

void player_start(struct player *player, const struct hmm_config *config)
{
	const bool needs_bytes = player->verify || player->count_visits || player->reads_tags;

	player->config = *config;
	if (!needs_bytes)
		player->config.flags |= HMM_CONFIG_NO_STORE;
	/* A module from before index-only heaps refuses the flag, but places blocks alike. */
	if (!needs_bytes && hmm_create(&player->config, &player->heap) == -EINVAL)
		player->config = *config;
	if (!player->heap)
		player->heap = rules_create(&player->config);
	player->format = heap_info(player->heap).format;
}

void player_end(struct player *player)
{
	hmm_close(player->heap);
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

static struct slot *slot_for(struct player *player, uint32_t slot)
{
	if (slot >= player->room) {
		size_t room = 2 * ((size_t)slot + 512);

		player->slots = xreallocarray(player->slots, room, sizeof(*player->slots));
		memset(player->slots + player->room, 0,
		       (room - player->room) * sizeof(struct slot));
		player->room = room;
	}
	return &player->slots[slot];
}

/* Allocates from an empty slot, and frees for a size of 0.  False if the heap is full. */
static bool resize(struct player *player, const struct slot *slot, uint64_t size)
{
	struct hmm_result result = {};
	int err;

	if ((player->count_visits || player->keeps_search) && size > slot->usable)
		search_list(player->heap, size, player->keeps_search, &player->search);
	if (!size)
		err = hmm_free(player->heap, slot->offset);
	else if (!slot->offset)
		err = hmm_alloc(player->heap, size, 0, 0, &result);
	else
		err = hmm_realloc(player->heap, slot->offset, size, 0, &result);

	/* A realloc in place searches nothing. */
	if (slot->offset && result.offset == slot->offset)
		player->search.count = 0;
	player->visits += player->search.count;
	if (err == -ENOMEM)
		return false;
	must(err, "replay");
	/* An index-only heap keeps the old block of a move, for its client to copy from. */
	if (player->config.flags & HMM_CONFIG_NO_STORE && size && slot->offset &&
	    result.offset != slot->offset)
		must(hmm_free(player->heap, slot->offset), "replay");
	player->before = *slot;
	player->after = (struct slot){ result.offset, size, result.size };
	return true;
}

void player_step(struct player *player, const struct trace_op *op)
{
	struct slot *slot = slot_for(player, op->slot);

	player->ops++;
	player->search.count = 0;
	player->before = (struct slot){};
	player->after = (struct slot){};
	if (op->kind == TRACE_FREE_NULL)
		return;
	if (op->kind == TRACE_ALLOC)
		*slot = (struct slot){};
	if (player->verify)
		verify(player, op->slot, slot->size);
	if (!resize(player, slot, op->size)) {
		const struct hmm_info info = heap_info(player->heap);

		player->failed++;
		player->shortages[shortage_find(&info, op->size)]++;
		return;
	}

	*slot = player->after;
	player->live += player->after.size - player->before.size;
	player->peak_live = MAX(player->peak_live, player->live);
	if (player->verify) {
		verify(player, op->slot, MIN(player->before.size, slot->size));
		fill(player, op->slot);
	}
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

void player_run(struct player *player, struct trace *trace,
		void (*each)(const struct player *player, const struct trace *trace,
			     const struct trace_op *op))
{
	bool prints_on_terminal = each && isatty(STDOUT_FILENO);
	struct trace_op op;
	int ret;

	while ((ret = trace_next(trace, &op)) > 0) {
		player_step(player, &op);
		if (each)
			each(player, trace, &op);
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

int player_status(const struct player *player, const char *prefix)
{
	for (enum shortage kind = 0; kind < SHORTAGE_KINDS; kind++) {
		const uint64_t count = player->shortages[kind];
		char *cause;

		if (!count)
			continue;
		cause = shortage_explain(kind, &player->config);
		warnx("%s%" PRIu64 " request%s failed, as %s", prefix, count, count == 1 ? "" : "s",
		      cause);
		free(cause);
	}
	if (player->corrupt)
		warnx("%s%" PRIu64 " checks found a payload changed", prefix, player->corrupt);
	return player->failed || player->corrupt ? EXIT_FAILURE : EXIT_SUCCESS;
}
