// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Strips: blocks that lie side by side.
 *
 * An index-only heap has no tags to write, so a strip can be cut or freed for
 * little more than the cost of one block.  These two are only shortcuts: where
 * they do not apply they do nothing, and the caller goes on block by block.
 */
#include "engine.h"
#include "list.h"

/*
 * After a split from the low end, what remains has the place of the block that
 * the fit has just picked, and is smaller.  For as long as it is large enough,
 * every fit but worst would pick it again.
 */
static bool picks_remainder(const struct hmm_engine *e)
{
	return e->config.split == HMM_SPLIT_LOW && e->shape.merge != HMM_MERGE_BUDDY &&
	       e->config.fit != HMM_FIT_WORST;
}

/**
 * hmm_engine_alloc_more() - repeat an allocation for as long as its blocks follow each other
 * @e: the heap
 * @last: what hmm_engine_alloc() has just returned
 * @most: how many more are wanted
 * @label: of @last, and of those
 *
 * Return: how many blocks of the same size now follow @last.
 */
ulong hmm_engine_alloc_more(struct hmm_engine *e, struct hmm_live last, ulong most, u16 label)
{
	const struct hmm_hole rest = e->index.open;
	struct hmm_map *map = &e->index.map;
	ulong count, end;

	if (e->shape.stored || !picks_remainder(e) || rest.start != last.start + last.size)
		return 0;
	/* A free block remains, and the strip reaches into no more than two zones. */
	count = min(most, min(rest.size - e->shape.smallest, HMM_ZONE_SIZE) / last.size);
	end = rest.start + count * last.size;
	if (!count || hmm_map_prepare(map, e->env, rest.start, label) ||
	    hmm_map_prepare(map, e->env, end, label) || hmm_reserve_nodes_for(e, map->brk, count))
		return 0;

	for (ulong at = rest.start; at < end; at += last.size)
		hmm_map_mark(map, HMM_SET_START, at + last.size);
	for (ulong at = rest.start; map->labelled && at < end; at += last.size)
		hmm_map_set_label(map, at, label);
	hmm_list_reshape(e, &e->shape, end, rest.start + rest.size - end);
	e->rover = end;
	e->live_blocks += count;
	e->live_size += end - rest.start;
	return count;
}

/* The first block after @start that is free or lacks @label, if that is below @end; else @end. */
static ulong end_of_label(const struct hmm_index *index, ulong start, ulong end, u16 label)
{
	const struct hmm_map *map = &index->map;

	end = min(end, hmm_map_next(map, HMM_SET_FREE, start));
	if (index->open.start > start)
		end = min(end, index->open.start);
	if (!hmm_label_at(map, start))
		return end;
	while (start < end && hmm_map_label(map, start) == label)
		start = hmm_map_next(map, HMM_SET_START, start);
	return min(start, end);
}

/**
 * hmm_engine_join() - make one block of several that are about to be freed, and would merge
 * @e: the heap
 * @block: the first, which grows
 * @end: of the live blocks that follow with its label, those that start below this may be taken
 *
 * Return: how many it has taken in.  It keeps to the zone of @block.
 */
ulong hmm_engine_join(struct hmm_engine *e, struct hmm_live *block, ulong end)
{
	struct hmm_map *map = &e->index.map;
	ulong count;

	if (e->shape.stored || e->shape.merge != HMM_MERGE_NEIGHBOURS ||
	    end <= block->start + block->size)
		return 0;
	end = min(end, (block->start | (HMM_ZONE_SIZE - 1)) + 1);
	end = end_of_label(&e->index, block->start, end, hmm_engine_label(e, *block));
	count = hmm_map_clear_between(map, block->start, end);
	block->size = hmm_map_size(map, block->start);
	e->live_blocks -= count;
	return count;
}
