// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The fits that need every block to be filed. */
#include "fit.h"

/* Free blocks that one step of a walk looks at. */
#define WALK_STEP 256

/* Next fit looks at this many blocks one by one, which is cheaper than asking every bin. */
#define NEARBY 24

static struct hmm_hole worst_fit(const struct hmm_index *index, ulong need)
{
	ulong largest = hmm_index_largest_filed(index);

	return largest >= need ? hmm_first_filed(index, index->ranked, largest) : HMM_NO_HOLE;
}

static struct hmm_hole first_fit_from(const struct hmm_index *index, ulong need, ulong from)
{
	struct hmm_hole found;

	found = hmm_hole_of(hmm_tree_first_from(&index->tree, need, from), false);
	for (ulong size = need; (size = hmm_bins_at_least(&index->bins, size)); size++) {
		ulong start = hmm_bin_lowest(&index->bins, size);

		if (start < from)
			start = hmm_bin_next(&index->bins, &index->map, size, from - 1);
		if (start < found.start)
			found = (struct hmm_hole){ .start = start, .size = size };
	}
	return found;
}

/* The first block after @hole that holds @need, other than the top. */
static struct hmm_hole first_fit_after(const struct hmm_index *index, struct hmm_hole hole,
				       ulong need)
{
	const struct hmm_map *map = &index->map;
	ulong at = hole.start;

	if (hmm_index_largest_filed(index) < need)
		return HMM_NO_HOLE;
	for (u32 step = 0; step < NEARBY; step++) {
		at = hmm_map_next(map, HMM_SET_FREE, at);
		if (at == HMM_NONE || at == index->top.start)
			return HMM_NO_HOLE;
		if (hmm_map_size(map, at) >= need)
			return hmm_index_at(index, at);
	}
	return first_fit_from(index, need, at);
}

/* Where next fit begins: the first free block that ends after the rover. */
static struct hmm_hole at_rover(const struct hmm_engine *e)
{
	const struct hmm_map *map = &e->index.map;
	ulong start;

	if (e->rover >= map->brk)
		return HMM_NO_HOLE;
	start = hmm_map_prev(map, HMM_SET_START, e->rover + 1);
	return hmm_index_from(&e->index, start);
}

static bool top_competes(const struct hmm_engine *e, ulong need)
{
	return e->index.top.size >= need && !(e->config.flags & HMM_CONFIG_TOP_LAST);
}

static struct hmm_hole next_fit(const struct hmm_engine *e, ulong need)
{
	const struct hmm_index *index = &e->index;
	struct hmm_hole hole = at_rover(e);

	if (hole.size) {
		if (hole.size < need || hole.start == index->top.start)
			hole = first_fit_after(index, hole, need);
		if (hole.size)
			return hole;
		if (top_competes(e, need))
			return index->top;
	}
	hole = hmm_first_filed(index, index->ranked, need);
	return hole.size || index->top.size < need ? hole : index->top;
}

/* Whether any fit but next fit would rather have @a than @b. */
static bool prefers(u32 fit, struct hmm_hole a, struct hmm_hole b)
{
	if (fit == HMM_FIT_FIRST || a.size == b.size ||
	    (fit == HMM_FIT_SEGREGATED && hmm_class_of(a.size) == hmm_class_of(b.size)))
		return hmm_hole_rank(a) < hmm_hole_rank(b);
	return (a.size > b.size) == (fit == HMM_FIT_WORST);
}

/* The tree is sorted for this.  In the bins, look at each size of the lowest class that fits. */
static struct hmm_hole segregated_fit(const struct hmm_index *index, ulong need)
{
	struct hmm_hole found = hmm_hole_of(hmm_tree_first(&index->tree, need), index->ranked);

	for (ulong size = need; (size = hmm_bins_at_least(&index->bins, size)); size++) {
		struct hmm_hole hole = { hmm_bin_lowest(&index->bins, size), size, NULL };

		if (!found.size || prefers(HMM_FIT_SEGREGATED, hole, found))
			found = hole;
		else if (hmm_class_of(size) > hmm_class_of(found.size))
			break;
	}
	return found;
}

struct hmm_hole hmm_fit_closed(struct hmm_engine *e, ulong need)
{
	struct hmm_index *index = &e->index;
	const u32 fit = e->config.fit;
	struct hmm_hole hole;

	hmm_index_close(index);
	if (fit == HMM_FIT_BEST)
		hole = hmm_best_filed(index, index->ranked, need);
	else if (fit == HMM_FIT_FIRST)
		hole = hmm_first_filed(index, index->ranked, need);
	else if (fit == HMM_FIT_WORST)
		hole = worst_fit(index, need);
	else if (fit == HMM_FIT_SEGREGATED)
		hole = segregated_fit(index, need);
	else
		return next_fit(e, need);

	if (hole.size ? top_competes(e, need) && prefers(fit, index->top, hole) :
			index->top.size >= need)
		return index->top;
	return hole;
}

/* Next and worst fit often pick the rest of the block that they have just split. */
static bool picks_open(const struct hmm_engine *e, ulong need)
{
	const struct hmm_index *index = &e->index;
	const struct hmm_hole *open = &index->open;

	if (open->size < need ||
	    (e->config.flags & HMM_CONFIG_TOP_LAST && hmm_index_open_is_top(index)))
		return false;
	if (e->config.fit == HMM_FIT_NEXT)
		return open->start <= e->rover && e->rover < open->start + open->size;
	return e->config.fit == HMM_FIT_WORST && open->size > hmm_index_largest_filed(index) &&
	       (open->size > index->top.size || !top_competes(e, need));
}

bool hmm_open_any_fit(struct hmm_engine *e, ulong need)
{
	return picks_open(e, need) || hmm_open_hole(&e->index, hmm_fit_closed(e, need));
}

/* How far after @start a block with an aligned payload can begin: 0, or room for a block. */
ulong hmm_fit_padding(const struct hmm_shape *s, ulong start, ulong align)
{
	ulong padding = -(hmm_payload(s, start) >> s->shift) & (align - 1);

	while (padding && padding < s->smallest)
		padding += align;
	return padding;
}

static bool holds(const struct hmm_engine *e, struct hmm_hole hole, ulong need, ulong align)
{
	return hole.size >= (u64)need + hmm_fit_padding(&e->shape, hole.start, align);
}

/*
 * Whether a block holds an aligned request depends on where it starts, which no
 * index by size can know.  So try three that are quick to find: the fit's usual
 * choice, its choice among blocks that hold any padding, and the top.
 */
struct hmm_hole hmm_fit_aligned(struct hmm_engine *e, ulong need, ulong align)
{
	u64 padded = (u64)need + align + e->shape.smallest - 1;
	struct hmm_hole hole = hmm_fit_closed(e, need);

	if (!hole.size || holds(e, hole, need, align))
		return hole;
	if (padded <= e->limit) {
		hole = hmm_fit_closed(e, padded);
		if (hole.size)
			return hole;
	}
	return holds(e, e->index.top, need, align) ? e->index.top : HMM_NO_HOLE;
}

/**
 * hmm_fit_aligned_by_walk() - one short step of the search for the lowest block that holds it
 * @e: the heap
 * @need: granules
 * @align: granules
 * @from: where the walk goes on; becomes HMM_NONE at the end of the list
 *
 * Return: the block, or HMM_NO_HOLE.
 */
struct hmm_hole hmm_fit_aligned_by_walk(struct hmm_engine *e, ulong need, ulong align, ulong *from)
{
	const struct hmm_map *map = &e->index.map;

	hmm_index_close(&e->index);
	if (hmm_index_largest_filed(&e->index) < need)
		*from = HMM_NONE;
	*from = hmm_map_from(map, HMM_SET_FREE, *from);
	for (u32 step = 0; *from != HMM_NONE && step < WALK_STEP; step++) {
		struct hmm_hole hole = { .start = *from, .size = hmm_map_size(map, *from) };

		if (holds(e, hole, need, align))
			return hmm_index_at(&e->index, *from);
		*from = hmm_map_next(map, HMM_SET_FREE, *from);
	}
	return HMM_NO_HOLE;
}
