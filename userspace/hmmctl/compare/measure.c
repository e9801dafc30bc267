// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Replaying a trace on one of hmm's designs. */
#include <sys/param.h>

#include "footprint.h"
#include "heap.h"
#include "replay/progress.h"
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
 * @count: moments so far
 * @free: bytes in free blocks
 * @scattered: those outside the largest
 */
struct moments {
	uint64_t count;
	uint64_t free;
	uint64_t scattered;
};

static void add_moment(struct moments *moments, const struct player *player,
		       struct timeline *timeline)
{
	const struct hmm_info info = heap_info(player->heap);

	moments->count++;
	moments->free += info.free.bytes;
	moments->scattered += info.free.bytes - info.largest_free;
	if (timeline)
		timeline_add_moment(timeline, player->live, info.brk);
}

struct result measure_design(const struct design *design, const struct match *match,
			     struct record *row)
{
	const struct spool *spool = match->spool;
	const uint64_t columns = MIN(spool->ops, TIMELINE_COLUMNS);
	struct player player = { .count_visits = match->count_visits };
	struct result result = { .verdict = "ok" };
	struct peak_parts *parts = &result.parts;
	struct moments moments = {};
	struct footprint footprint;

	if (match->for_page)
		result.timeline = timeline_new();
	player_start(&player, &design->config);
	footprint_start(&footprint, &player);
	spool_rewind(spool);
	while (player.ops < spool->ops) {
		const struct spool_op next = spool_next(spool);

		player_step(&player, &next.op);
		footprint_step(&footprint, &player);
		if (player.failed && !result.line)
			result.line = next.line;
		if (match->for_page)
			timeline_step(result.timeline, &player);
		if (match->for_page && player.ops == spool->peak_op)
			*parts = split_heap(&player);
		if (player.ops * columns >= (moments.count + 1) * spool->ops)
			add_moment(&moments, &player, result.timeline);
		progress(match->doing, player.ops, spool->ops);
	}
	progress_clear();
	parts->unused = heap_info(player.heap).peak_brk - parts->requested - parts->overhead -
			parts->holes;

	record_text(row, "preset", design->preset);
	player_describe(&player, row);
	player_ratio(&player, row, "fragmentation", moments.scattered, moments.free);
	if (player_status(&player, match->label)) {
		record_missing(row, "resident");
		result.verdict = "null";
		result.reason = xasprintf("the heap had no room; %" PRIu64 " request%s failed"
					  " in all", player.failed, player.failed == 1 ? "" : "s");
	} else {
		record_number(row, "resident", footprint.peak);
	}
	footprint_end(&footprint);
	player_end(&player);
	return result;
}
