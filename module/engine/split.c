// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Cutting a block out of any free block, or out of a new span at the break. */
#include "break.h"
#include "split.h"

struct hmm_live hmm_split(struct hmm_engine *e, const struct hmm_want *want, struct hmm_hole hole)
{
	hmm_open_hole(&e->index, hole);
	return hmm_split_open(e, &e->shape, want);
}

/* Get what it takes to raise the break to @brk, and to cut @block from the span at @start. */
static int prepare_span(struct hmm_engine *e, struct hmm_live block, u16 label, ulong start,
			ulong brk)
{
	const struct hmm_shape *s = &e->shape;
	struct hmm_map *map = &e->index.map;

	/* The block comes first, so that one that is too large costs nothing. */
	if (!hmm_use(e, hmm_offset_of(s, block.start), hmm_cut_reach(s, block, brk)))
		return -EAGAIN;
	if (block.start != start &&
	    !hmm_use(e, hmm_offset_of(s, start), hmm_offset_of(s, start + s->smallest)))
		return -EAGAIN;
	if (hmm_map_cover(map, e->env, brk) || hmm_map_prepare(map, e->env, start, 0) ||
	    hmm_reserve_nodes_for(e, brk, 2))
		return -EAGAIN;
	return hmm_cut_prepare(e, block, label, start, brk);
}

/* Take @block out of the new span [@start, @brk), and free the rest of it. */
static void cut_span(struct hmm_engine *e, struct hmm_live block, ulong start, ulong brk)
{
	struct hmm_map *map = &e->index.map;
	ulong end = block.start + block.size;

	hmm_map_mark(map, HMM_SET_START, start);
	if (end != brk)
		hmm_map_mark(map, HMM_SET_START, end);
	if (block.start != start) {
		hmm_map_mark(map, HMM_SET_START, block.start);
		hmm_free_span(e, start, block.start - start);
	}
	if (end != brk)
		hmm_free_span(e, end, brk - end);
}

/**
 * hmm_split_new_span() - raise the break, and cut a block out of the new span
 * @e: the heap
 * @want: more than the free block at the break holds
 * @extend: the span begins with that free block, and not at the old break
 *
 * Return: the block; -ENOMEM if the limit leaves no room; or -EAGAIN.
 */
struct hmm_live hmm_split_new_span(struct hmm_engine *e, const struct hmm_want *want, bool extend)
{
	struct hmm_index *index = &e->index;
	const ulong old = index->map.brk, start = old - (extend ? hmm_index_top_size(index) : 0);
	ulong brk, end = start + want->need;
	struct hmm_live block;

	if (want->align)
		end += hmm_fit_padding(&e->shape, start, want->align);
	if (end > e->limit)
		return hmm_no_block(-ENOMEM);
	brk = old + hmm_break_rise(e, end - old, want->request);
	block = hmm_place(&e->shape, want, start, brk);
	if (prepare_span(e, block, want->label, start, brk))
		return hmm_no_block(-EAGAIN);

	hmm_break_raise(e, brk);
	if (start == old) {
		cut_span(e, block, start, brk);
	} else {
		hmm_list_reshape(e, &e->shape, start, brk - start);
		hmm_cut(e, &e->shape, block, start, brk);
	}
	return block;
}
