// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The program break, and the memory behind it. */
#include <linux/overflow.h>

#include "break.h"
#include "list.h"

/* Memory kept beyond what is in use, so that a break that wavers costs nothing. */
#define SPARE ((u64)2 * HMM_SEGMENT_SIZE)

static u64 step_of(const struct hmm_engine *e)
{
	return e->config.grow_step >> e->shape.shift ?: 1;
}

/* How far the rules raise the break for @shortfall, which the limit has room for. */
ulong hmm_break_rise(const struct hmm_engine *e, ulong shortfall, u64 request)
{
	u64 room = e->limit - e->index.map.brk, rise;

	if (check_mul_overflow(request, (u64)e->config.grow_factor, &rise) ||
	    rise >= hmm_bytes(&e->shape, room))
		return room;
	rise = max_t(u64, shortfall, hmm_granules(&e->shape, rise));
	if (e->config.grow_step)
		rise = roundup(rise, step_of(e));
	return min(rise, room);
}

/* Get the memory for a break at @brk; hmm_break_raise() or hmm_break_cancel() follows. */
int hmm_break_prepare(struct hmm_engine *e, ulong brk)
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
	hmm_map_drop_zones(&e->index.map, e->env, hmm_granules(&e->shape, from - e->shape.base),
			   (to - e->shape.base) >> e->shape.shift);
}

/* The break has been at @high, or was meant to be. */
static void release_above(struct hmm_engine *e, ulong high, u64 spare)
{
	release(e, hmm_extent(e, e->index.map.brk) + spare,
		hmm_extent(e, high) + SPARE + HMM_SEGMENT_SIZE);
}

void hmm_break_cancel(struct hmm_engine *e, ulong brk)
{
	release_above(e, brk, 0);
}

/* The break has moved from @old. */
static void move_sentinel(struct hmm_engine *e, ulong old)
{
	if (e->format.flags & HMM_FORMAT_SENTINELS) {
		hmm_tag_verify(e, &e->shape, hmm_offset_of(&e->shape, old), HMM_SENTINEL);
		hmm_put(e->env->segments, &e->shape, hmm_engine_break(e), HMM_SENTINEL);
	}
}

void hmm_break_raise(struct hmm_engine *e, ulong brk)
{
	ulong old = e->index.map.brk;

	e->index.map.brk = brk;
	e->peak = max(e->peak, brk);
	move_sentinel(e, old);
}

/* The most whole steps that leave the top gone or a block, and the initial heap whole. */
static ulong fall_of(const struct hmm_engine *e, ulong top)
{
	u64 most = min_t(u64, top, e->index.map.brk - (e->config.initial >> e->shape.shift));
	u64 step = step_of(e);

	if (most == top && top % step == 0)
		return top;
	return rounddown(min_t(u64, most, top - e->shape.smallest), step);
}

static void lower(struct hmm_engine *e)
{
	ulong size = hmm_index_top_size(&e->index), old = e->index.map.brk, start = old - size;
	ulong fall = size ? fall_of(e, size) : 0;

	if (!fall)
		return;
	if (e->index.top.size)
		hmm_index_open_at(&e->index, start);
	e->index.map.brk -= fall;
	if (fall == size) {
		hmm_list_drop(e, &e->shape);
		hmm_map_clear(&e->index.map, HMM_SET_START, start);
	} else {
		hmm_list_reshape(e, &e->shape, start, size - fall);
	}
	move_sentinel(e, old);
	release_above(e, old, SPARE);
	hmm_index_shrink(&e->index, e->env, e->live_blocks);
}

/* Lower the break whatever the threshold, and keep no spare memory. */
void hmm_engine_trim(struct hmm_engine *e)
{
	lower(e);
	release_above(e, e->index.map.brk, 0);
}

/*
 * Give back the memory of the very large free block @hole, but for a spare start
 * that allocations will soon want.  What has just been freed is @at and @size.
 */
static void release_inside(struct hmm_engine *e, struct hmm_hole hole, ulong at, ulong size)
{
	const struct hmm_shape *s = &e->shape;
	const u64 large = e->config.release_at;
	u64 from = hmm_offset_of(s, hole.start), to = from + hmm_bytes(s, hole.size);
	u64 low = hmm_offset_of(s, at), high = hmm_offset_of(s, at + size);

	/* A neighbour that was itself large has memory only near its ends. */
	if (to > high && to - high >= large)
		to = min(to, high + SPARE + HMM_SEGMENT_SIZE);
	if (low - from >= large && low - from >= SPARE + HMM_SEGMENT_SIZE)
		from = low - HMM_SEGMENT_SIZE;
	else
		from += SPARE;
	release(e, from, to);
	e->released = true;
}

/* The open block is new memory, none of which has been released. */
void hmm_release_new(struct hmm_engine *e)
{
	const struct hmm_hole hole = e->index.open;

	if (e->config.release_at && hmm_bytes(&e->shape, hole.size) >= e->config.release_at)
		release_inside(e, hole, hole.start, hole.size);
}

/* The block at @at has just been freed, and is part of the open one: trim and release. */
void hmm_give_back(struct hmm_engine *e, ulong at, ulong size)
{
	const struct hmm_config *config = &e->config;
	struct hmm_hole hole = e->index.open;
	ulong brk;

	if (config->trim_at &&
	    hmm_bytes(&e->shape, hmm_index_top_size(&e->index)) >= config->trim_at)
		lower(e);
	brk = e->index.map.brk;
	hole.size = hole.start < brk ? min(hole.size, brk - hole.start) : 0;
	if (config->release_at && hmm_bytes(&e->shape, hole.size) >= config->release_at) {
		release_inside(e, hole, at, size);
		hmm_index_shrink(&e->index, e->env, e->live_blocks);
	}
}
