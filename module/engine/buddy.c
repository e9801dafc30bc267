// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * How the buddy system splits and grows; free.c has its merging.  Every block's
 * size is a power of two, and its place a multiple of its size.
 */
#include "break.h"
#include "buddy.h"
#include "fit.h"
#include "free.h"
#include "list.h"

/* One operation adds fewer blocks than a place has bits. */
#define MOST_NEW_BLOCKS 32

static ulong lowest_bit(ulong n)
{
	return n & -n;
}

/* The block comes first, so that one that is too large costs nothing. */
static int prepare_live(struct hmm_engine *e, struct hmm_live block, u16 label, ulong brk)
{
	const u64 from = hmm_offset_of(&e->shape, block.start);

	if (!hmm_use(e, from, from + hmm_bytes(&e->shape, block.size)) ||
	    hmm_map_cover(&e->index.map, e->env, brk) ||
	    hmm_map_prepare(&e->index.map, e->env, block.start, label))
		return -EAGAIN;
	return hmm_reserve_nodes_for(e, brk, MOST_NEW_BLOCKS);
}

/* Get what it takes for a free block to start at @at. */
static int prepare_free(struct hmm_engine *e, ulong at)
{
	const struct hmm_shape *s = &e->shape;

	if (!hmm_use(e, hmm_offset_of(s, at), hmm_offset_of(s, at + s->smallest)))
		return -EAGAIN;
	return hmm_map_prepare(&e->index.map, e->env, at, 0);
}

/* Halve @hole until it is @need.  Each upper half stays free. */
struct hmm_live hmm_buddy_split(struct hmm_engine *e, struct hmm_hole hole, ulong need, u16 label)
{
	const struct hmm_live block = { hole.start, need };
	struct hmm_index *index = &e->index;

	if (prepare_live(e, block, label, index->map.brk))
		return hmm_no_block(-EAGAIN);
	for (ulong half = need; half < hole.size; half *= 2)
		if (prepare_free(e, hole.start + half))
			return hmm_no_block(-EAGAIN);

	hmm_open_hole(index, hole);
	hmm_list_drop(e, &e->shape);
	for (ulong half = need; half < hole.size; half *= 2)
		hmm_map_mark(&index->map, HMM_SET_START, hole.start + half);
	for (ulong half = need; half < hole.size; half *= 2)
		hmm_list_add(e, &e->shape, hole.start + half, half);
	return block;
}

/* Whether all is free from @from, which is a multiple of a larger size, to the break. */
static bool is_free_to_break(const struct hmm_index *index, ulong from)
{
	for (ulong end = index->map.brk; end > from; end -= lowest_bit(end)) {
		const ulong start = end - lowest_bit(end);

		if (!hmm_index_is_free(index, start) ||
		    hmm_map_size(&index->map, start) != end - start)
			return false;
	}
	return true;
}

/* Raise the break by @size, and return where the new block starts. */
static ulong add_span(struct hmm_engine *e, ulong size)
{
	const ulong start = e->index.map.brk;

	hmm_break_raise(e, start + size);
	hmm_map_mark(&e->index.map, HMM_SET_START, start);
	return start;
}

/*
 * Nothing fits.  Raise the break by its lowest set bit, and free that span, until it is
 * a multiple of @need.  If the spans have then merged into a block of @need, take that,
 * and otherwise a new one.  Which it will be is worked out before anything changes.
 */
struct hmm_live hmm_buddy_grow(struct hmm_engine *e, ulong need, u16 label)
{
	const ulong brk = e->index.map.brk, below = round_down(brk, need);
	const ulong multiple = round_up(brk, need);
	const bool merges = is_free_to_break(&e->index, below);
	const struct hmm_live block = { merges ? below : multiple, need };

	if (block.start + need > e->limit)
		return hmm_no_block(-ENOMEM);
	if (prepare_live(e, block, label, block.start + need))
		return hmm_no_block(-EAGAIN);
	for (ulong at = brk; at < multiple; at += lowest_bit(at))
		if (prepare_free(e, at))
			return hmm_no_block(-EAGAIN);

	for (ulong at = brk; at < multiple; at += lowest_bit(at))
		hmm_free_span(e, add_span(e, lowest_bit(at)), lowest_bit(at));
	if (block.start == multiple)
		add_span(e, need);
	else
		hmm_list_drop(e, &e->shape);
	return block;
}
