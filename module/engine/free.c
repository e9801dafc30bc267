// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Freeing and merging.  Nothing here can fail. */
#include "break.h"
#include "free.h"
#include "list.h"

static __always_inline void open_at(struct hmm_index *index, ulong start)
{
	if (start != index->open.start)
		hmm_index_open_at(index, start);
}

/* The free block that ends at @start, or HMM_NONE. */
static __always_inline ulong free_before(const struct hmm_index *index, ulong start)
{
	const struct hmm_zone *zone = hmm_zone_at(&index->map, start);
	u64 below = zone->starts[hmm_word_of(start)] & hmm_bits_below(start);
	ulong before;

	if (index->open.start + index->open.size == start)
		return index->open.start;
	/* Usually the block before is in the same word, and live. */
	if (below && !(zone->frees[hmm_word_of(start)] >> __fls(below) & 1))
		return HMM_NONE;
	before = hmm_map_prev(&index->map, HMM_SET_START, start);
	if (before != HMM_NONE && !hmm_map_test(&index->map, HMM_SET_FREE, before))
		return HMM_NONE;
	return before;
}

/* By address, the result has the place of its lowest free part. */
static __always_inline void merge_neighbours(struct hmm_engine *e, const struct hmm_shape *s,
					     ulong start, ulong size)
{
	struct hmm_index *index = &e->index;
	ulong end = start + size, left = free_before(index, start);

	if (hmm_index_is_free(index, end)) {
		open_at(index, end);
		hmm_map_clear(&index->map, HMM_SET_START, end);
		end += index->open.size;
		if (left == HMM_NONE && !s->ranked) {
			hmm_list_reshape(e, s, start, end - start);
			return;
		}
		hmm_list_drop(e, s);
	}
	if (left != HMM_NONE) {
		open_at(index, left);
		hmm_map_clear(&index->map, HMM_SET_START, start);
		start = left;
		if (!s->ranked) {
			hmm_list_reshape(e, s, start, end - start);
			return;
		}
		hmm_list_drop(e, s);
	}
	hmm_list_add(e, s, start, end - start);
}

/* A block's buddy is the other half of the block that it was split from. */
static noinline void merge_buddies(struct hmm_engine *e, ulong start, ulong size)
{
	struct hmm_index *index = &e->index;

	for (ulong buddy; (buddy = start ^ size) < index->map.brk; size *= 2) {
		if (!hmm_index_is_free(index, buddy) || hmm_map_size(&index->map, buddy) != size)
			break;
		open_at(index, buddy);
		hmm_list_drop(e, &e->shape);
		hmm_map_clear(&index->map, HMM_SET_START, start | size);
		start &= ~size;
	}
	hmm_list_add(e, &e->shape, start, size);
}

static __always_inline void free_span(struct hmm_engine *e, const struct hmm_shape *s, ulong start,
				      ulong size)
{
	if (s->merge == HMM_MERGE_NEIGHBOURS)
		merge_neighbours(e, s, start, size);
	else if (s->merge == HMM_MERGE_BUDDY)
		merge_buddies(e, start, size);
	else
		hmm_list_add(e, s, start, size);
}

/* Put a block of the map on the list, merged as the rules say, and leave it open. */
void hmm_free_span(struct hmm_engine *e, ulong start, ulong size)
{
	free_span(e, &e->shape, start, size);
}

static __always_inline void free_block(struct hmm_engine *e, const struct hmm_shape *s, ulong start,
				       ulong size)
{
	hmm_tags_verify(e, s, start, size, false);
	e->live_blocks--;
	e->live_size -= size;
	free_span(e, s, start, size);
}

/* @block comes from hmm_engine_alloc(), hmm_engine_resize() or a lookup. */
void hmm_engine_free(struct hmm_engine *e, struct hmm_live block)
{
	hmm_with_shape(free_block, e, block.start, block.size);
	/* Only these two can have reached a threshold. */
	if (unlikely((e->index.open.size | e->index.top.size) >= e->give_back_at))
		hmm_give_back(e, block.start, block.size);
}
