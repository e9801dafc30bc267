// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The program break, and the memory behind it. */
#include <linux/overflow.h>

#include "internal.h"
#include "list.h"

/* Memory kept beyond what is in use, so that a break that wavers costs nothing. */
#define SPARE ((u64)2 * HMM_SEGMENT_SIZE)

static u64 step_of(const struct hmm_engine *e)
{
	return e->config.grow_step >> e->shift ?: 1;
}

/* How far the rules raise the break for @shortfall, which the limit has room for. */
u32 hmm_break_rise(const struct hmm_engine *e, u32 shortfall, u64 request)
{
	u64 room = e->limit - e->index.map.brk, rise;

	if (check_mul_overflow(request, (u64)e->config.grow_factor, &rise) ||
	    rise >= hmm_bytes(e, room))
		return room;
	rise = max_t(u64, shortfall, (rise + e->config.align - 1) >> e->shift);
	if (e->config.grow_step)
		rise = roundup(rise, step_of(e));
	return min(rise, room);
}

/* Get the memory for a break at @brk; hmm_break_raise() or hmm_break_cancel() follows. */
int hmm_break_prepare(struct hmm_engine *e, u32 brk)
{
	return hmm_env_commit(e->env, hmm_engine_break(e), hmm_extent(e, brk)) ?:
	       hmm_map_cover(&e->index.map, e->env, brk);
}

/* Give back what lies between the offsets @from and @to, where no block starts. */
static void release(struct hmm_engine *e, u64 from, u64 to)
{
	if (from >= to)
		return;
	hmm_env_release(e->env, from, to);
	hmm_map_drop_zones(&e->index.map, e->env,
			   (from - e->format.base + e->config.align - 1) >> e->shift,
			   (to - e->format.base) >> e->shift);
}

/* The break has been at @high, or was meant to be. */
static void release_above(struct hmm_engine *e, u32 high, u64 spare)
{
	release(e, hmm_extent(e, e->index.map.brk) + spare,
		hmm_extent(e, high) + SPARE + HMM_SEGMENT_SIZE);
}

void hmm_break_cancel(struct hmm_engine *e, u32 brk)
{
	release_above(e, brk, 0);
}

/* The break has moved from @old. */
static void move_sentinel(struct hmm_engine *e, u32 old)
{
	if (e->format.flags & HMM_FORMAT_SENTINELS) {
		hmm_tag_verify(e, hmm_offset_of(e, old), HMM_SENTINEL);
		hmm_put(e, hmm_engine_break(e), HMM_SENTINEL);
	}
}

void hmm_break_raise(struct hmm_engine *e, u32 brk)
{
	u32 old = e->index.map.brk;

	e->index.map.brk = brk;
	e->peak = max(e->peak, brk);
	move_sentinel(e, old);
}

/* The most whole steps that leave the top gone or a block, and the initial heap whole. */
static u32 fall_of(const struct hmm_engine *e)
{
	u32 top = e->index.top.size;
	u64 most = min_t(u64, top, e->index.map.brk - (e->config.initial >> e->shift));
	u64 step = step_of(e);

	if (most == top && top % step == 0)
		return top;
	return rounddown(min_t(u64, most, top - e->smallest), step);
}

void hmm_break_lower(struct hmm_engine *e)
{
	const struct hmm_hole top = e->index.top;
	u32 old = e->index.map.brk, fall = fall_of(e);

	if (!fall)
		return;
	e->index.map.brk -= fall;
	if (fall == top.size) {
		hmm_list_remove(e, top);
		hmm_map_clear(&e->index.map, HMM_SET_START, top.start);
	} else {
		hmm_list_resize(e, top, top.start, top.size - fall);
	}
	move_sentinel(e, old);
	release_above(e, old, SPARE);
	hmm_index_shrink(&e->index, e->env, e->live_blocks);
}

/* Lower the break whatever the threshold, and keep no spare memory. */
void hmm_engine_trim(struct hmm_engine *e)
{
	if (e->index.top.size)
		hmm_break_lower(e);
	release_above(e, e->index.map.brk, 0);
}

/*
 * The block at @at has been freed.  If it is now part of a very large one, give
 * back that one's memory, but for a spare start that allocations will soon want.
 */
void hmm_release_inside(struct hmm_engine *e, u32 at, u32 size)
{
	const struct hmm_map *map = &e->index.map;
	const u64 large = e->config.release_at;
	u64 low = hmm_offset_of(e, at), high = hmm_offset_of(e, at + size), from, to;
	u32 start = hmm_map_prev(map, HMM_SET_START, min(at + 1, map->brk));

	if (start == HMM_NONE || !hmm_map_test(map, HMM_SET_FREE, start))
		return;
	from = hmm_offset_of(e, start);
	to = from + hmm_bytes(e, hmm_map_size(map, start));
	if (to - from < large)
		return;

	/* A neighbour that was itself large has memory only near its ends. */
	if (to > high && to - high >= large)
		to = min(to, high + SPARE + HMM_SEGMENT_SIZE);
	if (low - from >= large && low - from >= SPARE + HMM_SEGMENT_SIZE)
		from = low - HMM_SEGMENT_SIZE;
	else
		from += SPARE;
	release(e, from, to);
	hmm_index_shrink(&e->index, e->env, e->live_blocks);
}
