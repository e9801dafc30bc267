/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The three changes to the free list, each made to the index and to the tags. */
#ifndef HMM_LIST_H
#define HMM_LIST_H

#include "tags.h"

/* Links are first written as for a list with two ends. */
static __always_inline void hmm_list_close_ring(const struct hmm_engine *e,
						const struct hmm_shape *s)
{
	const struct hmm_index *index = &e->index;

	if (s->circular && (index->prev == HMM_NONE || index->next == HMM_NONE))
		hmm_tags_link(e->env->segments, s, hmm_index_last(index), hmm_index_first(index));
}

/* The tags of the open block, and if it is @new at @start, the links from it and to it. */
static __always_inline void hmm_list_write(const struct hmm_engine *e, const struct hmm_shape *s,
					   ulong start, ulong size, bool new)
{
	void *const *segments = e->env->segments;

	hmm_tags_write(e, s, start, size, true);
	if (new && s->link && s->stored) {
		hmm_tags_link_between(segments, s, e->index.prev, start, e->index.next);
		hmm_list_close_ring(e, s);
	}
}

/* The new block is left open. */
static __always_inline void hmm_list_add(struct hmm_engine *e, const struct hmm_shape *s,
					 ulong start, ulong size)
{
	hmm_index_add(&e->index, s->ranked, start, size);
	hmm_list_write(e, s, start, size, true);
}

/* Take the open block off the list. */
static __always_inline void hmm_list_drop(struct hmm_engine *e, const struct hmm_shape *s)
{
	struct hmm_index *index = &e->index;

	hmm_tags_verify(e, s, index->open.start, index->open.size, true);
	hmm_index_drop(index, s->ranked);
	if (s->link && s->stored) {
		hmm_tags_link(e->env->segments, s, index->prev, index->next);
		hmm_list_close_ring(e, s);
	}
}

/* Give the open block other bounds; it keeps its place in the list. */
static __always_inline void hmm_list_reshape(struct hmm_engine *e, const struct hmm_shape *s,
					     ulong start, ulong size)
{
	struct hmm_index *index = &e->index;
	const ulong old = index->open.start;

	hmm_tags_verify(e, s, old, index->open.size, true);
	hmm_index_reshape(index, s->ranked, start, size);
	hmm_list_write(e, s, start, size, start != old);
}

#endif /* HMM_LIST_H */
