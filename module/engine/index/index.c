// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/log2.h>

#include "index.h"

void hmm_index_init(struct hmm_index *index, const struct hmm_config *config, u32 smallest)
{
	const bool ranked = config->order != HMM_ORDER_ADDRESS;

	index->ranks.at_back = config->order == HMM_ORDER_FIFO;
	index->apart = config->merge == HMM_MERGE_NEIGHBOURS;
	index->map.label_shift = ilog2(smallest);
	index->open = HMM_NO_HOLE;
	index->prev = HMM_NONE;
	index->next = HMM_NONE;
	index->top = HMM_NO_HOLE;
	index->ranked = ranked;
	index->large = ranked ? 0 : HMM_LARGE;
	index->pool.node_size = ranked ? sizeof(struct hmm_ranked_node) : sizeof(struct hmm_node);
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
	if (index->ranked)
		hmm_ranks_replace(&index->ranks, from, to);
}

/* Set nodes aside for a heap of @blocks blocks, whose break is or will be at @brk. */
int hmm_index_reserve(struct hmm_index *index, struct hmm_env *env, ulong blocks, ulong brk)
{
	int err = hmm_pool_grow(&index->pool, env, hmm_index_worst_case(index, blocks, brk));

	if (err)
		return err;
	if (!index->ranked && hmm_index_worst_case(index, HMM_NONE, brk) <= index->pool.capacity)
		index->covered = HMM_NONE;
	else
		index->covered = (index->apart ? 2 : 1) * index->pool.capacity - 1;
	return 0;
}

/* Free some nodes that a heap with @live allocated blocks cannot come to need; false if none. */
bool hmm_index_shrink(struct hmm_index *index, struct hmm_env *env, u64 live)
{
	u64 wanted = hmm_index_worst_case(index, live + index->holes, index->map.brk);

	if (!hmm_pool_too_large(&index->pool, wanted))
		return false;
	index->covered = 0;
	hmm_index_close(index);
	hmm_pool_shrink(&index->pool, env, node_moved);
	return true;
}

/* In a ranked list every block has its node for good.  Otherwise only the tree has nodes. */
static noinline void file_in_tree(struct hmm_index *index, struct hmm_hole hole)
{
	if (!index->ranked) {
		hole.node = hmm_pool_get(&index->pool);
		hole.node->rank = hole.start;
	}
	hole.node->size = hole.size;
	hmm_tree_insert(&index->tree, hole.node);
}

static noinline void unfile_from_tree(struct hmm_index *index, struct hmm_node *node)
{
	hmm_tree_remove(&index->tree, node);
	if (!index->ranked)
		hmm_pool_put(&index->pool, node);
}

/* File the open block.  @prev and @next become the neighbours on the side of @toward. */
static __always_inline void file_open(struct hmm_index *index, ulong toward)
{
	const ulong start = index->open.start, size = index->open.size;

	if (toward < start)
		index->next = start;
	else
		index->prev = start;
	hmm_map_mark(&index->map, HMM_SET_FREE, start);
	if (start + size == index->map.brk)
		index->top = index->open;
	else if (size < index->large)
		hmm_bin_add(&index->bins, &index->map, start, size);
	else
		file_in_tree(index, index->open);
}

void hmm_index_close(struct hmm_index *index)
{
	if (index->open.size)
		file_open(index, HMM_NONE);
	index->open = HMM_NO_HOLE;
}

/* @hole is filed, and no block is open. */
static __always_inline void open_filed(struct hmm_index *index, struct hmm_hole hole)
{
	struct hmm_map *map = &index->map;

	index->open.start = hole.start;
	index->open.size = hole.size;
	index->first_for = HMM_NONE;
	if (unlikely(index->ranked)) {
		index->open.node = hole.node;
		index->prev = hmm_ranks_prev(hole.node);
		index->next = hmm_ranks_next(hole.node);
	} else {
		ulong prev = index->prev, next = index->next;

		index->prev = hole.start == next ? prev :
						   hmm_map_prev(map, HMM_SET_FREE, hole.start);
		index->next = hole.start == prev ? next :
						   hmm_map_next(map, HMM_SET_FREE, hole.start);
	}

	hmm_map_clear(map, HMM_SET_FREE, hole.start);
	if (hole.start == index->top.start)
		index->top = HMM_NO_HOLE;
	else if (hole.size < index->large)
		hmm_bin_del(&index->bins, map, hole.start, hole.size);
	else
		unfile_from_tree(index, hole.node);
}

/* The arguments are the fields of a filed block, which do not fit in registers as one. */
void hmm_index_open(struct hmm_index *index, ulong start, ulong size, struct hmm_node *node)
{
	if (index->open.size)
		file_open(index, start);
	open_filed(index, (struct hmm_hole){ start, size, node });
}

static __always_inline struct hmm_hole filed_at(const struct hmm_index *index, ulong start)
{
	struct hmm_hole hole = { .start = start };

	if (start == index->top.start)
		return index->top;
	hole.size = hmm_map_size(&index->map, start);
	if (hole.size >= index->large)
		hole.node = index->ranked ? hmm_ranks_lookup(&index->ranks, start) :
					     hmm_tree_lookup(&index->tree, start, hole.size);
	return hole;
}

struct hmm_hole hmm_index_at(const struct hmm_index *index, ulong start)
{
	return filed_at(index, start);
}

/* A filed block starts at @start. */
void hmm_index_open_at(struct hmm_index *index, ulong start)
{
	struct hmm_hole hole = filed_at(index, start);

	hmm_index_open(index, start, hole.size, hole.node);
}

static noinline void push_node(struct hmm_index *index, ulong start)
{
	struct hmm_node *node = hmm_pool_get(&index->pool);

	/* Any size marks it as in use; the true one counts only in the tree. */
	node->size = 1;
	index->prev = index->ranks.at_back ? hmm_ranks_last(&index->ranks) : HMM_NONE;
	index->next = index->ranks.at_back ? HMM_NONE : hmm_ranks_first(&index->ranks);
	index->open.node = node;
	hmm_ranks_push(&index->ranks, node, start);
}

/* For hmm_index_add(): file the open block, and find the neighbours of a new one at @start. */
void hmm_index_find_place(struct hmm_index *index, ulong start)
{
	if (index->open.size)
		file_open(index, start);
	if (unlikely(index->ranked)) {
		push_node(index, start);
	} else if (start < index->prev + 1 || start > index->next) {
		index->prev = hmm_map_prev(&index->map, HMM_SET_FREE, start);
		index->next = hmm_map_next(&index->map, HMM_SET_FREE, start);
	}
}

/* For hmm_index_drop(). */
void hmm_index_drop_node(struct hmm_index *index)
{
	hmm_ranks_remove(&index->ranks, index->open.node);
	hmm_pool_put(&index->pool, index->open.node);
}

/* The first block of the list that has at least @rank. */
struct hmm_hole hmm_index_from(const struct hmm_index *index, u64 rank)
{
	ulong start;

	if (index->ranked)
		return hmm_hole_of(hmm_ranks_from(&index->ranks, rank), true);
	start = hmm_map_from(&index->map, HMM_SET_FREE, rank);
	return start == HMM_NONE ? HMM_NO_HOLE : hmm_index_at(index, start);
}

ulong hmm_index_first(const struct hmm_index *index)
{
	if (index->open.size && index->prev == HMM_NONE)
		return index->open.start;
	return index->ranked ? hmm_ranks_first(&index->ranks) :
				hmm_map_from(&index->map, HMM_SET_FREE, 0);
}

ulong hmm_index_last(const struct hmm_index *index)
{
	if (index->open.size && index->next == HMM_NONE)
		return index->open.start;
	return index->ranked ? hmm_ranks_last(&index->ranks) :
				hmm_map_prev(&index->map, HMM_SET_FREE, index->map.brk);
}

/* The size of the largest free block other than the top. */
ulong hmm_index_largest_filed(const struct hmm_index *index)
{
	return hmm_tree_largest(&index->tree) ?: hmm_bins_largest(&index->bins);
}
