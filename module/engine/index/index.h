/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The free index: the free list as the kernel knows it.
 *
 * The list's order comes from the map, or from ranks.h.  For the fits, a free
 * block is filed in exactly one of three places:
 *
 *  - the top, if it touches the break;
 *  - a bin, if it is small and the order is by address;
 *  - otherwise the fit tree.
 *
 * To be changed, a block is opened: taken out of its place, and not even marked
 * free in the map.  It stays open until another is needed, since the next
 * operation often wants the same one, and then has nothing to look up.  Code
 * that does not expect an open block calls hmm_index_close() first.
 *
 * Where blocks start is the caller's business.
 */
#ifndef HMM_INDEX_H
#define HMM_INDEX_H

#include "bins.h"
#include "hmm_ioctl.h"
#include "map.h"
#include "pool.h"
#include "ranks.h"

/**
 * struct hmm_hole - a free block, valid until that block changes or the pool shrinks
 * @start: in granules
 * @size: in granules; 0 for no block
 * @node: its node, if it has one
 */
struct hmm_hole {
	ulong start;
	ulong size;
	struct hmm_node *node;
};

/**
 * struct hmm_index - the free index
 * @map: all blocks
 * @open: the open block, or HMM_NO_HOLE
 * @prev: the block before it in the list, or HMM_NONE
 * @next: the block after it.  With none open, in address order, the one after @prev
 * @first_for: no block before the open one has this size or more
 * @top: the free block that touches the break, unless that is open; or HMM_NO_HOLE
 * @holes: free blocks, wherever they are
 * @covered: the pool has nodes for any heap of this many blocks, up to the break
 * @large: smaller blocks go to @bins; 0 if @ranked
 * @ranked: the list is in LIFO or FIFO order, not by address
 * @apart: no two free blocks are adjacent
 * @tree: large blocks
 * @pool: nodes for @tree and @ranks
 * @ranks: the list, if @ranked
 * @bins: small blocks
 */
struct hmm_index {
	struct hmm_map map;
	struct hmm_hole open;
	ulong prev;
	ulong next;
	ulong first_for;
	struct hmm_hole top;
	ulong holes;
	ulong covered;
	ulong large;
	bool ranked;
	bool apart;
	struct hmm_tree tree;
	struct hmm_pool pool;
	struct hmm_ranks ranks;
	struct hmm_bins bins;
};

#define HMM_NO_HOLE ((struct hmm_hole){ .start = HMM_NONE })

void hmm_index_init(struct hmm_index *index, const struct hmm_config *config, u32 smallest);
void hmm_index_destroy(struct hmm_index *index, struct hmm_env *env);
int hmm_index_reserve(struct hmm_index *index, struct hmm_env *env, ulong blocks, ulong brk);
bool hmm_index_shrink(struct hmm_index *index, struct hmm_env *env, u64 live);

void hmm_index_close(struct hmm_index *index);
void hmm_index_open(struct hmm_index *index, ulong start, ulong size, struct hmm_node *node);
void hmm_index_open_at(struct hmm_index *index, ulong start);
void hmm_index_find_place(struct hmm_index *index, ulong start);
void hmm_index_drop_node(struct hmm_index *index);
ulong hmm_index_first(const struct hmm_index *index);
ulong hmm_index_last(const struct hmm_index *index);

/* The filed block at @start. */
struct hmm_hole hmm_index_at(const struct hmm_index *index, ulong start);

/* These want no block to be open. */
struct hmm_hole hmm_index_from(const struct hmm_index *index, u64 rank);
ulong hmm_index_largest_filed(const struct hmm_index *index);
bool hmm_index_valid(const struct hmm_index *index);

/*
 * The most nodes that frees alone can call for, from @blocks blocks below @brk.
 * If neighbours merge, at most every other block is free.  In address order,
 * each with a node is large.
 */
static __always_inline u64 hmm_index_worst_case(const struct hmm_index *index, u64 blocks,
						ulong brk)
{
	u64 by_count = blocks >> index->apart, by_size = brk / HMM_LARGE;

	return (index->ranked || by_count < by_size ? by_count : by_size) + 1;
}

static __always_inline u64 hmm_hole_rank(struct hmm_hole hole)
{
	return hole.node ? hole.node->rank : hole.start;
}

static __always_inline struct hmm_hole hmm_hole_of(struct hmm_node *node, bool ranked)
{
	if (!node)
		return HMM_NO_HOLE;
	return (struct hmm_hole){
		.start = ranked ? hmm_ranked_node(node)->start : node->rank,
		.size = node->size,
		.node = node,
	};
}

/* Whether a free block starts at @at, which is at most the break. */
static __always_inline bool hmm_index_is_free(const struct hmm_index *index, ulong at)
{
	return at == index->open.start || hmm_map_test(&index->map, HMM_SET_FREE, at);
}

static __always_inline bool hmm_index_open_is_top(const struct hmm_index *index)
{
	return index->open.start + index->open.size == index->map.brk;
}

static __always_inline ulong hmm_index_top_size(const struct hmm_index *index)
{
	return hmm_index_open_is_top(index) ? index->open.size : index->top.size;
}

/* Neighbours in the list, or HMM_NONE; no other block is open. */
static __always_inline ulong hmm_index_prev(const struct hmm_index *index, struct hmm_hole hole)
{
	return index->ranked ? hmm_ranks_prev(hole.node) :
				hmm_map_prev(&index->map, HMM_SET_FREE, hole.start);
}

static __always_inline ulong hmm_index_next(const struct hmm_index *index, struct hmm_hole hole)
{
	return index->ranked ? hmm_ranks_next(hole.node) :
				hmm_map_next(&index->map, HMM_SET_FREE, hole.start);
}

/* Add a block, by address or at one end, and leave it open. */
static __always_inline void hmm_index_add(struct hmm_index *index, bool ranked, ulong start,
					  ulong size)
{
	/* HMM_NONE + 1 is 0. */
	if (ranked || index->open.size || start < index->prev + 1 || start > index->next)
		hmm_index_find_place(index, start);
	index->open.start = start;
	index->open.size = size;
	index->first_for = HMM_NONE;
	index->holes++;
}

/* Take the open block off the list; @prev and @next are then neighbours. */
static __always_inline void hmm_index_drop(struct hmm_index *index, bool ranked)
{
	if (ranked)
		hmm_index_drop_node(index);
	index->open.start = HMM_NONE;
	index->open.size = 0;
	index->holes--;
}

/* Give the open block other bounds, which pass no other free block. */
static __always_inline void hmm_index_reshape(struct hmm_index *index, bool ranked, ulong start,
					      ulong size)
{
	if (ranked)
		hmm_ranked_node(index->open.node)->start = start;
	index->open.start = start;
	index->open.size = size;
}

#endif /* HMM_INDEX_H */
