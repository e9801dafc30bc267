/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The free index: the free list as the kernel knows it.
 *
 * The list's order comes from the map, or from lifo.h.  For the fits, a free
 * block is filed in exactly one of three places:
 *
 *  - the top, if it touches the break;
 *  - a bin, if it is small and the order is by address;
 *  - otherwise the fit tree.
 *
 * The index marks blocks free in the map.  Where blocks start is its caller's
 * business.
 */
#ifndef HMM_INDEX_H
#define HMM_INDEX_H

#include "bins.h"
#include "lifo.h"
#include "map.h"
#include "pool.h"

/**
 * struct hmm_hole - a free block, valid until that block changes or the pool shrinks
 * @start: in granules
 * @size: in granules; 0 for no block
 * @node: its node, if it has one
 */
struct hmm_hole {
	u32 start;
	u32 size;
	struct hmm_node *node;
};

/**
 * struct hmm_index - the free index
 * @map: all blocks
 * @top: the free block that touches the break; if none, it starts at HMM_NONE
 * @holes: free blocks, the top included
 * @large: smaller blocks go to @bins; 0 in LIFO order
 * @is_lifo: the order
 * @tree: large blocks
 * @pool: nodes for @tree and @lifo
 * @lifo: the list, in LIFO order
 * @bins: small blocks
 */
struct hmm_index {
	struct hmm_map map;
	struct hmm_hole top;
	u32 holes;
	u32 large;
	bool is_lifo;
	struct hmm_tree tree;
	struct hmm_pool pool;
	struct hmm_lifo lifo;
	struct hmm_bins bins;
};

#define HMM_NO_HOLE ((struct hmm_hole){ .start = HMM_NONE })

void hmm_index_init(struct hmm_index *index, bool is_lifo, u32 smallest);
void hmm_index_destroy(struct hmm_index *index, struct hmm_env *env);
void hmm_index_shrink(struct hmm_index *index, struct hmm_env *env, u64 live);
struct hmm_hole hmm_index_from(const struct hmm_index *index, u64 rank);
u32 hmm_index_first(const struct hmm_index *index);
u32 hmm_index_last(const struct hmm_index *index);
u32 hmm_index_largest_filed(const struct hmm_index *index);
bool hmm_index_valid(const struct hmm_index *index);

/*
 * The most nodes that frees alone can call for, from @blocks blocks below @brk.
 * At most every other block is free, and each with a node is large.
 */
static __always_inline u64 hmm_index_worst_case(const struct hmm_index *index, u64 blocks, u32 brk)
{
	u64 by_count = blocks / 2 + 1, by_size = brk / HMM_LARGE + 1;

	return index->is_lifo || by_count < by_size ? by_count : by_size;
}

static __always_inline u64 hmm_hole_rank(struct hmm_hole hole)
{
	return hole.node ? hole.node->rank : hole.start;
}

static __always_inline struct hmm_hole hmm_index_of_node(const struct hmm_index *index,
							 struct hmm_node *node)
{
	if (!node)
		return HMM_NO_HOLE;
	return (struct hmm_hole){
		.start = index->is_lifo ? hmm_lifo_node(node)->start : node->rank,
		.size = node->size,
		.node = node,
	};
}

/* The free block at @start, which has @size. */
static __always_inline struct hmm_hole hmm_index_get(const struct hmm_index *index, u32 start,
						     u32 size)
{
	struct hmm_hole hole = { .start = start, .size = size };

	if (start == index->top.start)
		return index->top;
	if (size >= index->large)
		hole.node = index->is_lifo ? hmm_lifo_lookup(&index->lifo, start) :
					     hmm_tree_lookup(&index->tree, start, size);
	return hole;
}

static __always_inline struct hmm_hole hmm_index_at(const struct hmm_index *index, u32 start)
{
	return hmm_index_get(index, start, hmm_map_size(&index->map, start));
}

/* Neighbours in the list, or HMM_NONE. */
static __always_inline u32 hmm_index_prev(const struct hmm_index *index, struct hmm_hole hole)
{
	return index->is_lifo ? hmm_lifo_prev(hole.node) :
				hmm_map_prev(&index->map, HMM_SET_FREE, hole.start);
}

static __always_inline u32 hmm_index_next(const struct hmm_index *index, struct hmm_hole hole)
{
	return index->is_lifo ? hmm_lifo_next(hole.node) :
				hmm_map_next(&index->map, HMM_SET_FREE, hole.start);
}

/* In LIFO order, @hole brings its node and keeps it.  Otherwise only the tree has nodes. */
static __always_inline void hmm_index_file(struct hmm_index *index, struct hmm_hole hole)
{
	if (hole.start + hole.size == index->map.brk) {
		index->top = hole;
	} else if (hole.size < index->large) {
		hmm_bin_add(&index->bins, &index->map, hole.start, hole.size);
	} else {
		if (!index->is_lifo) {
			hole.node = hmm_pool_get(&index->pool);
			hole.node->rank = hole.start;
			hole.node->size = hole.size;
		}
		hmm_tree_insert(&index->tree, hole.node);
	}
}

static __always_inline void hmm_index_unfile(struct hmm_index *index, struct hmm_hole hole)
{
	if (hole.start == index->top.start) {
		index->top = HMM_NO_HOLE;
	} else if (hole.size < index->large) {
		hmm_bin_del(&index->bins, &index->map, hole.start, hole.size);
	} else {
		hmm_tree_remove(&index->tree, hole.node);
		if (!index->is_lifo)
			hmm_pool_put(&index->pool, hole.node);
	}
}

/* Add a block, by address or at the front.  The result serves only to find its neighbours. */
static __always_inline struct hmm_hole hmm_index_add(struct hmm_index *index, u32 start, u32 size)
{
	struct hmm_hole hole = { .start = start, .size = size };

	if (index->is_lifo) {
		hole.node = hmm_pool_get(&index->pool);
		hole.node->size = size;
		hmm_lifo_push(&index->lifo, hole.node, start);
	}
	hmm_index_file(index, hole);
	hmm_map_mark(&index->map, HMM_SET_FREE, start);
	index->holes++;
	return hole;
}

static __always_inline void hmm_index_remove(struct hmm_index *index, struct hmm_hole hole)
{
	hmm_index_unfile(index, hole);
	hmm_map_clear(&index->map, HMM_SET_FREE, hole.start);
	index->holes--;
	if (index->is_lifo) {
		hmm_lifo_remove(&index->lifo, hole.node);
		hmm_pool_put(&index->pool, hole.node);
	}
}

/* Give a block other bounds, which pass no other free block.  It keeps its place in the list. */
static __always_inline void hmm_index_resize(struct hmm_index *index, struct hmm_hole hole,
					     u32 start, u32 size)
{
	struct hmm_hole new = { .start = start, .size = size };

	if (index->is_lifo) {
		new.node = hole.node;
		hmm_lifo_node(new.node)->start = start;
	}
	if (hole.node && hole.start != index->top.start && size >= index->large &&
	    start + size != index->map.brk) {
		hmm_tree_update(&index->tree, hole.node, hmm_hole_rank(new), size);
	} else {
		hmm_index_unfile(index, hole);
		if (new.node)
			new.node->size = size;
		hmm_index_file(index, new);
	}
	if (start != hole.start) {
		hmm_map_mark(&index->map, HMM_SET_FREE, start);
		hmm_map_clear(&index->map, HMM_SET_FREE, hole.start);
	}
}

#endif /* HMM_INDEX_H */
