/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The fits: which free block serves a request.  Each picks the block that a
 * walk of the list would pick, and leaves the list as it is.
 */
#ifndef HMM_FIT_H
#define HMM_FIT_H

#include "state.h"

/* fit.c; these close the open block. */
struct hmm_hole hmm_fit_closed(struct hmm_engine *e, ulong need);
struct hmm_hole hmm_fit_aligned(struct hmm_engine *e, ulong need, ulong align);
struct hmm_hole hmm_fit_aligned_by_walk(struct hmm_engine *e, ulong need, ulong align, ulong *from);

/* Leave the block that the fit picks open.  False if there is none. */
bool hmm_open_any_fit(struct hmm_engine *e, ulong need);

ulong hmm_fit_padding(const struct hmm_shape *s, ulong start, ulong align);

/* These two look in the bins and the tree only. */

static __always_inline struct hmm_hole hmm_first_filed(const struct hmm_index *index, bool ranked,
						       ulong need)
{
	u64 key = hmm_bins_lowest(&index->bins, need);
	struct hmm_hole small = { .start = key >> HMM_KEY_SHIFT, .size = (u8)key };
	struct hmm_node *node = hmm_tree_first(&index->tree, need);

	return node && (ranked || node->rank < small.start) ? hmm_hole_of(node, ranked) : small;
}

static __always_inline struct hmm_hole hmm_best_filed(const struct hmm_index *index, bool ranked,
						      ulong need)
{
	ulong size = hmm_bins_at_least(&index->bins, need);

	if (size)
		return (struct hmm_hole){ hmm_bin_lowest(&index->bins, size), size, NULL };
	return hmm_hole_of(hmm_tree_smallest(&index->tree, need), ranked);
}

static __always_inline struct hmm_hole hmm_or_top(const struct hmm_index *index,
						  struct hmm_hole hole, ulong need)
{
	return !hole.size && index->top.size >= need ? index->top : hole;
}

static __always_inline bool hmm_open_hole(struct hmm_index *index, struct hmm_hole hole)
{
	if (hole.size && hole.start != index->open.start)
		hmm_index_open(index, hole.start, hole.size, hole.node);
	return hole.size;
}

/*
 * These two are for address order.  The open block is one more candidate, and
 * the one that they pick is left open; they return false if there is none.
 */

static __always_inline bool hmm_open_first_fit(struct hmm_index *index, ulong need)
{
	const bool open_fits = index->open.size >= need;
	struct hmm_hole hole;

	if (open_fits && (need >= index->first_for || index->prev == HMM_NONE))
		return true;
	hole = hmm_first_filed(index, false, need);
	if ((!open_fits || hole.start < index->open.start) &&
	    !hmm_open_hole(index, hmm_or_top(index, hole, need)))
		return false;
	index->first_for = need;
	return true;
}

static __always_inline bool hmm_open_best_fit(struct hmm_index *index, ulong need, bool top_last)
{
	const struct hmm_hole *open = &index->open;
	struct hmm_hole hole = hmm_best_filed(index, false, need);

	if (open->size >= need) {
		bool better = open->size < hole.size ||
			      (open->size == hole.size && open->start < hole.start);

		if (!hole.size || (better && !(top_last && hmm_index_open_is_top(index))))
			hole = *open;
	}
	/* The top is last in the list, so it never wins a tie. */
	if (index->top.size < hole.size && index->top.size >= need && !top_last)
		hole = index->top;
	return hmm_open_hole(index, hmm_or_top(index, hole, need));
}

static __always_inline bool hmm_open_fit(struct hmm_engine *e, const struct hmm_shape *s,
					 ulong need)
{
	if (!s->ranked && e->config.fit == HMM_FIT_FIRST)
		return hmm_open_first_fit(&e->index, need);
	if (!s->ranked && e->config.fit == HMM_FIT_BEST)
		return hmm_open_best_fit(&e->index, need, e->config.flags & HMM_CONFIG_TOP_LAST);
	return hmm_open_any_fit(e, need);
}

#endif /* HMM_FIT_H */
