// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Freeing and merging.  Nothing here can fail. */
#include "internal.h"
#include "list.h"

/* Put a block of the map on the list, merged with its free neighbours. */
void hmm_free_span(struct hmm_engine *e, u32 start, u32 size)
{
	struct hmm_index *index = &e->index;
	struct hmm_map *map = &index->map;
	u32 end = start + size, before = hmm_map_prev(map, HMM_SET_START, start);
	bool joins_left = before != HMM_NONE && hmm_map_test(map, HMM_SET_FREE, before);
	struct hmm_hole kept = HMM_NO_HOLE;

	/* By address, the result has the place of its lowest free part. */
	if (hmm_map_test(map, HMM_SET_FREE, end)) {
		struct hmm_hole right = hmm_index_at(index, end);

		if (joins_left || index->is_lifo)
			hmm_list_remove(e, right);
		else
			kept = right;
		hmm_map_clear(map, HMM_SET_START, end);
		end += right.size;
	}
	if (joins_left) {
		struct hmm_hole left = hmm_index_get(index, before, start - before);

		if (index->is_lifo)
			hmm_list_remove(e, left);
		else
			kept = left;
		hmm_map_clear(map, HMM_SET_START, start);
		start = before;
	}

	if (kept.size)
		hmm_list_resize(e, kept, start, end - start);
	else
		hmm_list_add(e, start, end - start);
}

void hmm_free_and_trim(struct hmm_engine *e, u32 start, u32 size)
{
	hmm_free_span(e, start, size);
	if (e->config.trim_at && hmm_bytes(e, e->index.top.size) >= e->config.trim_at)
		hmm_break_lower(e);
	if (e->config.release_at)
		hmm_release_inside(e, start, size);
}

/* @block comes from hmm_engine_alloc(), hmm_engine_resize() or a lookup. */
void hmm_engine_free(struct hmm_engine *e, const struct hmm_live *block)
{
	hmm_tags_verify(e, block->start, block->size, false);
	e->live_blocks--;
	e->live_size -= block->size;
	hmm_free_and_trim(e, block->start, block->size);
}
