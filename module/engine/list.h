/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The three changes to the free list, each made to the index and to the tags. */
#ifndef HMM_LIST_H
#define HMM_LIST_H

#include "tags.h"

static __always_inline void hmm_list_link(const struct hmm_engine *e, const struct hmm_shape *s,
					  ulong start)
{
	hmm_tags_link(e, s, e->index.prev, start);
	hmm_tags_link(e, s, start, e->index.next);
}

/* The new block is left open. */
static __always_inline void hmm_list_add(struct hmm_engine *e, const struct hmm_shape *s, ulong start,
					 ulong size)
{
	hmm_index_add(&e->index, s->is_lifo, start, size);
	hmm_tags_write(e, s, start, size, true);
	hmm_list_link(e, s, start);
}

/* Take the open block off the list. */
static __always_inline void hmm_list_drop(struct hmm_engine *e, const struct hmm_shape *s)
{
	struct hmm_index *index = &e->index;

	hmm_tags_verify(e, s, index->open.start, index->open.size, true);
	hmm_index_drop(index, s->is_lifo);
	hmm_tags_link(e, s, index->prev, index->next);
}

/* Give the open block other bounds; it keeps its place in the list. */
static __always_inline void hmm_list_reshape(struct hmm_engine *e, const struct hmm_shape *s,
					     ulong start, ulong size)
{
	struct hmm_index *index = &e->index;
	const ulong old = index->open.start;

	hmm_tags_verify(e, s, old, index->open.size, true);
	hmm_index_reshape(index, s->is_lifo, start, size);
	hmm_tags_write(e, s, start, size, true);
	if (start != old)
		hmm_list_link(e, s, start);
}

#endif /* HMM_LIST_H */
