/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The fits: which free block serves a request.  Each returns the block that a
 * walk of the list would pick, or one of size 0, and leaves the list as it is.
 */
#ifndef HMM_FIT_H
#define HMM_FIT_H

#include "engine.h"

/* fit.c; these close the open block. */
struct hmm_hole hmm_fit_closed(struct hmm_engine *e, ulong need);
struct hmm_hole hmm_fit_aligned(struct hmm_engine *e, ulong need, ulong align);
struct hmm_hole hmm_fit_aligned_by_walk(struct hmm_engine *e, ulong need, ulong align);

ulong hmm_fit_padding(const struct hmm_shape *s, ulong start, ulong align);

static __always_inline struct hmm_hole hmm_bin_first(const struct hmm_index *index, ulong size)
{
	return (struct hmm_hole){ .start = index->bins.first[size], .size = size };
}

/* These two look in the bins and the tree only. */

static __always_inline struct hmm_hole hmm_first_filed(const struct hmm_index *index, ulong need)
{
	struct hmm_hole hole = hmm_index_of_node(index, hmm_tree_first(&index->tree, need));

	hmm_bins_lowest(&index->bins, need, &hole.start, &hole.size);
	if (hole.size < index->large)
		hole.node = NULL;
	return hole;
}

static __always_inline struct hmm_hole hmm_best_filed(const struct hmm_index *index, ulong need)
{
	ulong size = hmm_bins_at_least(&index->bins, need);

	return size ? hmm_bin_first(index, size) :
		      hmm_index_of_node(index, hmm_tree_smallest(&index->tree, need));
}

/* First and best fit in address order, for which the open block is just one more candidate. */
static __always_inline struct hmm_hole hmm_fit(struct hmm_engine *e, const struct hmm_shape *s,
					       ulong need)
{
	const struct hmm_index *index = &e->index;
	const bool top_last = e->config.flags & HMM_CONFIG_TOP_LAST;
	const ulong start = index->open.start, size = index->open.size;
	struct hmm_hole hole;

	if (s->is_lifo || e->config.fit > HMM_FIT_BEST)
		return hmm_fit_closed(e, need);

	/* The top is last in the list, so it wins only on size or for lack of another. */
	if (e->config.fit == HMM_FIT_FIRST) {
		hole = hmm_first_filed(index, need);
		if (size >= need && start < hole.start)
			return (struct hmm_hole){ .start = start, .size = size };
	} else {
		hole = hmm_best_filed(index, need);
		if (size >= need &&
		    (!hole.size || ((size < hole.size || (size == hole.size && start < hole.start)) &&
				    !(top_last && start + size == index->map.brk))))
			hole = (struct hmm_hole){ .start = start, .size = size };
		if (index->top.size < hole.size && index->top.size >= need && !top_last)
			return index->top;
	}
	return !hole.size && index->top.size >= need ? index->top : hole;
}

#endif /* HMM_FIT_H */
