// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The free index checked against itself.  Here, in the map and in the tree, a
 * check for a caller that is being killed ends early and finds nothing wrong.
 */
#include "index.h"

/* Follow one bin as a search would.  Returns false if that and its counters disagree. */
static bool bin_valid(const struct hmm_index *index, ulong size)
{
	const struct hmm_map *map = &index->map;
	const struct hmm_bin *bin = &index->bins.bin[size];
	ulong at = hmm_bin_lowest(&index->bins, size), left = bin->at_hand + bin->in_set;

	if (!left != !(index->bins.used[size >> 6] & hmm_bit(size)))
		return false;
	if (!bin->in_set != !map->rows[map->depth - 1]->sets[size])
		return false;
	if (!left)
		return true;
	if (index->bins.key[size] != hmm_bin_key(bin->lowest[bin->at_hand - 1], size))
		return false;
	for (; at != HMM_NONE; at = hmm_bin_next(&index->bins, map, size, at), left--) {
		if (!hmm_map_test(map, HMM_SET_FREE, at) || hmm_map_size(map, at) != size)
			return false;
		if (hmm_env_yield())
			return true;
	}
	return !left;
}

/* Every free block of the map is filed once, in the right place, and nothing else is. */
bool hmm_index_valid(const struct hmm_index *index)
{
	const struct hmm_map *map = &index->map;
	u64 holes = 0, nodes = 0, binned = 0;
	ulong top = HMM_NONE;

	if (!hmm_map_valid(map))
		return false;
	for (ulong at = hmm_map_from(map, HMM_SET_FREE, 0); at != HMM_NONE;
	     at = hmm_map_next(map, HMM_SET_FREE, at), holes++) {
		ulong size = hmm_map_size(map, at);
		struct hmm_hole hole = hmm_index_at(index, at);

		if (hole.size != size)
			return false;
		if (at + size == map->brk)
			top = at;
		else if (index->apart && hmm_map_test(map, HMM_SET_FREE, at + size))
			return false;
		else if (size < index->large)
			binned++;
		else if (hole.node && hole.node->size == size &&
			 hmm_tree_lookup(&index->tree, hole.node->rank, size) == hole.node)
			nodes++;
		else
			return false;
		if (hmm_env_yield())
			return true;
	}

	for (ulong size = 1; size < HMM_LARGE; size++) {
		if (!bin_valid(index, size))
			return false;
		binned -= index->bins.bin[size].at_hand + index->bins.bin[size].in_set;
	}
	return !binned && holes == index->holes && top == index->top.start &&
	       hmm_tree_valid(&index->tree, nodes);
}
