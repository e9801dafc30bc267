// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Which memory a heap needs: that of its live blocks, and of its tags.
 *
 * A segment that lies above the break or inside a free block need not exist, and
 * no decision depends on whether it does.  The engine's caller adds and removes
 * such segments, and asks here which they are.
 */
#include "engine.h"
#include "tags.h"

/* Zones that one step of tidying looks at, and what freeing one counts for. */
#define ZONES_IN_STEP	4096
#define COST_OF_FREEING	64

/* The free block that holds the byte at @offset, which is below the break; or HMM_NO_HOLE. */
static struct hmm_hole hole_around(const struct hmm_engine *e, u64 offset)
{
	const struct hmm_map *map = &e->index.map;
	ulong start;

	if (offset < e->shape.base)
		return HMM_NO_HOLE;
	start = (offset - e->shape.base) >> e->shape.shift;
	if (!hmm_map_test(map, HMM_SET_START, start))
		start = hmm_map_prev(map, HMM_SET_START, start);
	if (!hmm_index_is_free(&e->index, start))
		return HMM_NO_HOLE;
	return (struct hmm_hole){ .start = start, .size = hmm_map_size(map, start) };
}

/* Whether segment @i holds any part of a live block or of a tag.  The first is always kept. */
bool hmm_engine_needs_segment(const struct hmm_engine *e, size_t i)
{
	const struct hmm_shape *s = &e->shape;
	const u64 from = (u64)i << HMM_SEGMENT_SHIFT, brk = hmm_engine_break(e);
	struct hmm_hole hole;
	u64 end;

	if (from >= brk)
		return from < hmm_extent(e, e->index.map.brk);
	hole = hole_around(e, from);
	if (!hole.size || from < hmm_offset_of(s, hole.start + s->smallest))
		return true;
	end = hmm_offset_of(s, hole.start + hole.size);
	if (end == brk && !s->footer)
		return false;
	return end - s->footer < from + HMM_SEGMENT_SIZE;
}

/* Whether a client may touch the byte at @offset, and so have its segment added. */
bool hmm_engine_may_touch(const struct hmm_engine *e, u64 offset)
{
	if (!e->shape.stored || offset >= hmm_extent(e, e->index.map.brk))
		return false;
	return !e->config.release_at ||
	       hmm_bytes(&e->shape, hole_around(e, offset).size) < e->config.release_at;
}

/* Segment @i is new, and zeroed.  Write the footer and the sentinel that have waited for it. */
void hmm_engine_segment_added(struct hmm_engine *e, size_t i)
{
	const struct hmm_shape *s = &e->shape;
	const u64 from = (u64)i << HMM_SEGMENT_SHIFT, brk = hmm_engine_break(e);
	struct hmm_hole hole;
	u64 footer;

	if (e->format.flags & HMM_FORMAT_SENTINELS && brk >> HMM_SEGMENT_SHIFT == i)
		hmm_put(e->env->segments, s, brk, HMM_SENTINEL);
	if (!s->footer || from >= brk)
		return;
	hole = hole_around(e, from);
	footer = hmm_offset_of(s, hole.start + hole.size) - s->footer;
	if (footer >> HMM_SEGMENT_SHIFT == i)
		hmm_put(e->env->segments, s, footer, hmm_tag_value(s, hole.size, true));
}

/**
 * hmm_engine_tidy() - one short step of freeing the bookkeeping that the heap no longer needs
 * @e: the heap
 * @zone: 0 at first, and then whatever the last step left here
 *
 * Return: false at the end.
 */
bool hmm_engine_tidy(struct hmm_engine *e, ulong *zone)
{
	struct hmm_map *map = &e->index.map;

	if (*zone >= map->nr_zones)
		return hmm_index_shrink(&e->index, e->env, e->live_blocks);
	for (u32 work = 0; work < ZONES_IN_STEP && ++*zone < map->nr_zones; work++)
		if (hmm_map_drop_if_empty(map, e->env, *zone))
			work += COST_OF_FREEING;
	return true;
}
