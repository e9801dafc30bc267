// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The free index, apart from the paths of alloc and free. */
#include <linux/log2.h>

#include "index.h"

void hmm_index_init(struct hmm_index *index, bool is_lifo, u32 smallest)
{
	index->map.label_shift = ilog2(smallest);
	index->top = HMM_NO_HOLE;
	index->is_lifo = is_lifo;
	index->large = is_lifo ? 0 : HMM_LARGE;
	index->pool.node_size = is_lifo ? sizeof(struct hmm_lifo_node) : sizeof(struct hmm_node);
}

void hmm_index_destroy(struct hmm_index *index, struct hmm_env *env)
{
	hmm_pool_destroy(&index->pool, env);
	hmm_map_destroy(&index->map, env);
}

static void node_moved(struct hmm_pool *pool, struct hmm_node *from, struct hmm_node *to)
{
	struct hmm_index *index = container_of(pool, struct hmm_index, pool);

	if (index->top.node == from)
		index->top.node = to;
	else
		rb_replace_node(&from->rb, &to->rb, &index->tree.root);
	if (index->is_lifo)
		hmm_lifo_replace(&index->lifo, from, to);
}

/* Give back the nodes that a heap with @live allocated blocks cannot come to need. */
void hmm_index_shrink(struct hmm_index *index, struct hmm_env *env, u64 live)
{
	hmm_pool_shrink(&index->pool, env,
			hmm_index_worst_case(index, live + index->holes, index->map.brk),
			node_moved);
}

/* The first block of the list that has at least @rank. */
struct hmm_hole hmm_index_from(const struct hmm_index *index, u64 rank)
{
	u32 start;

	if (index->is_lifo)
		return hmm_index_of_node(index, hmm_lifo_from(&index->lifo, rank));
	start = hmm_map_from(&index->map, HMM_SET_FREE, rank);
	return start == HMM_NONE ? HMM_NO_HOLE : hmm_index_at(index, start);
}

u32 hmm_index_first(const struct hmm_index *index)
{
	return index->is_lifo ? hmm_lifo_first(&index->lifo) :
				hmm_map_from(&index->map, HMM_SET_FREE, 0);
}

u32 hmm_index_last(const struct hmm_index *index)
{
	return index->is_lifo ? hmm_lifo_last(&index->lifo) :
				hmm_map_prev(&index->map, HMM_SET_FREE, index->map.brk);
}

/* The size of the largest free block other than the top. */
u32 hmm_index_largest_filed(const struct hmm_index *index)
{
	return hmm_tree_largest(&index->tree) ?: hmm_bins_largest(&index->bins);
}

/* Follow one bin as a search would.  Returns false if that and its counters disagree. */
static bool bin_valid(const struct hmm_index *index, u32 size)
{
	const struct hmm_map *map = &index->map;
	u32 at = index->bins.first[size], left = index->bins.count[size];

	if (!left != !(index->bins.used[size >> 6] & hmm_bit(size)))
		return false;
	if (!left)
		return !map->rows[map->depth - 1]->sets[size];
	for (; at != HMM_NONE; at = hmm_bin_next(map, size, at), left--) {
		if (!hmm_map_test(map, HMM_SET_FREE, at) || hmm_map_size(map, at) != size)
			return false;
		hmm_env_yield();
	}
	return !left;
}

/* Every free block of the map is filed once, in the right place, and nothing else is. */
bool hmm_index_valid(const struct hmm_index *index)
{
	const struct hmm_map *map = &index->map;
	u64 holes = 0, nodes = 0, binned = 0;
	u32 top = HMM_NONE;

	if (!hmm_map_valid(map))
		return false;
	for (u32 at = hmm_map_from(map, HMM_SET_FREE, 0); at != HMM_NONE;
	     at = hmm_map_next(map, HMM_SET_FREE, at), holes++) {
		u32 size = hmm_map_size(map, at);
		struct hmm_hole hole = hmm_index_get(index, at, size);

		if (hole.size != size || (hole.node && hole.node->size != size))
			return false;
		if (at + size == map->brk)
			top = at;
		else if (hmm_map_test(map, HMM_SET_FREE, at + size))
			return false;
		else if (size < index->large)
			binned++;
		else if (hole.node &&
			 hmm_tree_lookup(&index->tree, hole.node->rank, size) == hole.node)
			nodes++;
		else
			return false;
		hmm_env_yield();
	}

	for (u32 size = 1; size < HMM_LARGE; binned -= index->bins.count[size++])
		if (!bin_valid(index, size))
			return false;
	return !binned && holes == index->holes && top == index->top.start &&
	       hmm_tree_valid(&index->tree, nodes);
}
