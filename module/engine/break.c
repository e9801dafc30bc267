// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The program break.  It is only a number: moving it neither takes memory nor returns any. */
#include <linux/overflow.h>

#include "break.h"
#include "list.h"

/* Under release_at, a large free block keeps this much memory for the next allocations. */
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

/* The break has moved from @old. */
static void move_sentinel(struct hmm_engine *e, ulong old)
{
	if (e->format.flags & HMM_FORMAT_SENTINELS) {
		hmm_end_tag_verify(e, &e->shape, hmm_offset_of(&e->shape, old), HMM_SENTINEL);
		hmm_end_tag_write(e, &e->shape, hmm_engine_break(e), HMM_SENTINEL);
	}
}

void hmm_break_raise(struct hmm_engine *e, ulong brk)
{
	ulong old = e->index.map.brk;

	/* Raising the break ends the top's special place, so take it out of the index first. */
	if (e->index.top.size)
		hmm_index_open_at(&e->index, e->index.top.start);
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

/* The top, which is open, goes.  Without merging, the block before it may be the next top. */
static void remove_top(struct hmm_engine *e, ulong start)
{
	struct hmm_index *index = &e->index;

	hmm_list_drop(e, &e->shape);
	if (!index->apart && start) {
		ulong before = hmm_map_prev(&index->map, HMM_SET_START, start);

		if (hmm_index_is_free(index, before))
			hmm_index_open_at(index, before);
	}
	hmm_map_clear(&index->map, HMM_SET_START, start);
}

/* Lower the break as far as the rules allow, whatever the threshold. */
void hmm_engine_trim(struct hmm_engine *e)
{
	ulong size = hmm_index_top_size(&e->index), old = e->index.map.brk, start = old - size;
	ulong fall = size && e->shape.merge != HMM_MERGE_BUDDY ? fall_of(e, size) : 0;

	if (!fall)
		return;
	if (e->index.top.size)
		hmm_index_open_at(&e->index, start);
	if (fall == size)
		remove_top(e, start);
	else
		hmm_list_reshape(e, &e->shape, start, size - fall);
	e->index.map.brk -= fall;
	move_sentinel(e, old);
}

/* Note where the free block @hole, of which @at and @size has just been freed, may have memory. */
static void release_inside(struct hmm_engine *e, struct hmm_hole hole, ulong at, ulong size)
{
	const struct hmm_shape *s = &e->shape;
	/* A neighbour that was itself large has memory only near its ends. */
	const u64 near = e->config.release_at + SPARE + HMM_SEGMENT_SIZE;
	u64 from = hmm_offset_of(s, hole.start) + SPARE, to = hmm_offset_of(s, at + size) + near;

	if (hmm_offset_of(s, at) > from + near)
		from = hmm_offset_of(s, at) - near;
	to = min(to, hmm_offset_of(s, hole.start + hole.size) + HMM_SEGMENT_SIZE);
	e->release.from = e->release.to ? min(e->release.from, from) : from;
	e->release.to = max(e->release.to, to);
}

/* The block at @at has just been freed, and is part of the open one: release and trim. */
void hmm_give_back(struct hmm_engine *e, ulong at, ulong size)
{
	const struct hmm_config *config = &e->config;
	const struct hmm_shape *s = &e->shape;

	if (s->stored && config->release_at &&
	    hmm_bytes(s, e->index.open.size) >= config->release_at)
		release_inside(e, e->index.open, at, size);
	if (config->trim_at && hmm_bytes(s, hmm_index_top_size(&e->index)) >= config->trim_at)
		hmm_engine_trim(e);
}
