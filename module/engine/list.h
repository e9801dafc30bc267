/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The three changes to the free list, each made to the index and to the tags. */
#ifndef HMM_LIST_H
#define HMM_LIST_H

#include "tags.h"

static __always_inline void hmm_list_link(const struct hmm_engine *e, struct hmm_hole hole)
{
	if (e->format.link) {
		hmm_tags_link(e, hmm_index_prev(&e->index, hole), hole.start);
		hmm_tags_link(e, hole.start, hmm_index_next(&e->index, hole));
	}
}

static __always_inline void hmm_list_add(struct hmm_engine *e, u32 start, u32 size)
{
	hmm_tags_write(e, start, size, true);
	hmm_list_link(e, hmm_index_add(&e->index, start, size));
}

static __always_inline void hmm_list_remove(struct hmm_engine *e, struct hmm_hole hole)
{
	u32 prev = hmm_index_prev(&e->index, hole), next = hmm_index_next(&e->index, hole);

	hmm_tags_verify(e, hole.start, hole.size, true);
	hmm_index_remove(&e->index, hole);
	if (e->format.link)
		hmm_tags_link(e, prev, next);
}

/* Give a free block other bounds; it keeps its place in the list. */
static __always_inline void hmm_list_resize(struct hmm_engine *e, struct hmm_hole hole, u32 start,
					    u32 size)
{
	hmm_tags_verify(e, hole.start, hole.size, true);
	hmm_index_resize(&e->index, hole, start, size);
	hmm_tags_write(e, start, size, true);
	if (start != hole.start) {
		hole.start = start;
		hmm_list_link(e, hole);
	}
}

#endif /* HMM_LIST_H */
