// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Replaying a trace on one of hmm's designs. */
#include <sys/param.h>

#include "footprint.h"
#include "heap.h"
#include "replay/progress.h"
#include "replay/recorded.h"
#include "result.h"

/* All but the unused part, which is known only once the break has reached its peak. */
static struct peak_parts split_heap(const struct player *player)
{
	struct walker walker = { .heap = player->heap, .flags = HMM_WALK_ALL };
	uint64_t taken = player->format.base, end = taken;
	const struct hmm_block *block;

	while ((block = walker_next(&walker))) {
		if (block->flags & HMM_BLOCK_FREE)
			continue;
		taken += block->size;
		end = block->start + block->size;
	}
	return (struct peak_parts){
		.requested = player->live,
		.overhead = taken - player->live,
		.holes = end - taken,
	};
}

/**
 * struct moments - sums over evenly spaced moments of a replay
 * @free: bytes in free blocks
 * @scattered: those outside the largest
 */
struct moments {
	uint64_t free;
	uint64_t scattered;
};

static void add_moment(struct moments *moments, const struct player *player,
		       struct timeline *timeline)
{
	const struct hmm_info info = heap_info(player->heap);

	moments->free += info.free.bytes;
	moments->scattered += info.free.bytes - info.largest_free;
	if (timeline)
		timeline_add_moment(timeline, player->live, info.brk);
}

/* Play the operations before number @end. */
static void play_until(struct player *player, const struct match *match, uint64_t end,
		       struct footprint *footprint, struct timeline *timeline)
{
	struct change changes[PLAYER_CHUNK];
	struct spool_op ops[PLAYER_CHUNK];

	while (player->ops < end) {
		const size_t count = MIN(end - player->ops, PLAYER_CHUNK);

		spool_read(match->spool, player->ops, count, ops);
		player_play(player, ops, count, changes);
		footprint_add(footprint, player, changes, count);
		for (size_t i = 0; timeline && i < count; i++)
			timeline_step(timeline, &player->format, &changes[i]);
		progress_add(match->progress, count);
	}
}

/* The first operation after @done, and up to @end, after which the heap must be looked at. */
static uint64_t next_stop(const struct match *match, uint64_t done, uint64_t end)
{
	const struct spool *spool = match->spool;

	if (match->for_page && spool->peak_op > done)
		end = MIN(end, spool->peak_op);
	if (spool->recorded && spool->recorded->moment.calls > done)
		end = MIN(end, spool->recorded->moment.calls);
	return end;
}

static void describe(const struct player *player, const struct moments *moments,
		     const struct footprint *footprint, struct record *row)
{
	player_describe(player, row);
	player_ratio(player, row, "fragmentation", moments->scattered, moments->free);
	if (player->failed)
		record_missing(row, "resident");
	else
		record_number(row, "resident", footprint->peak);
}

struct result measure_design(const struct design *design, const struct match *match,
			     struct record *row)
{
	const struct spool *spool = match->spool;
	const uint64_t columns = MIN(spool->ops, TIMELINE_COLUMNS);
	struct player player = { .count_visits = match->count_visits, .follows_break = true };
	struct result result = { .verdict = "ok" };
	struct peak_parts *parts = &result.parts;
	struct moments moments = {};
	struct footprint footprint;

	if (match->for_page)
		result.timeline = timeline_new();
	player_start(&player, &design->config);
	footprint_start(&footprint, &player);
	for (uint64_t column = 1; column <= columns; column++) {
		const uint64_t end = howmany(column * spool->ops, columns);

		while (player.ops < end) {
			play_until(&player, match, next_stop(match, player.ops, end), &footprint,
				   result.timeline);
			if (match->for_page && player.ops == spool->peak_op)
				*parts = split_heap(&player);
			if (spool->recorded && player.ops == spool->recorded->moment.calls)
				result.retained = footprint.pages << footprint.page_shift;
		}
		add_moment(&moments, &player, result.timeline);
	}
	parts->unused = heap_info(player.heap).peak_brk - parts->requested - parts->overhead -
			parts->holes;

	record_text(row, "preset", design->preset);
	describe(&player, &moments, &footprint, row);
	if (player.failed) {
		result.verdict = "null";
		result.line = player.failed_line;
		result.reason = xasprintf("the heap had no room; %" PRIu64 " request%s failed"
					  " in all", player.failed, player.failed == 1 ? "" : "s");
		result.warnings = player_failures(&player, match->label);
		result.lacked_memory = player.shortages[SHORTAGE_LIMIT] != player.failed;
	} else {
		result.resident = footprint.peak;
		result.has_retained = spool->recorded && spool->recorded->real_peak;
	}
	footprint_end(&footprint);
	player_end(&player);
	return result;
}
