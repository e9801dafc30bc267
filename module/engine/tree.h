/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The fit tree: free blocks, sorted to suit the present fit.
 *
 * Best fit sorts by size and then by rank.  The others sort by rank, and each
 * node knows the largest size below it, which leads a search straight to the
 * first block that is large enough.
 */
#ifndef HMM_TREE_H
#define HMM_TREE_H

#include <linux/rbtree.h>
#include <linux/types.h>

/**
 * struct hmm_node - a free block
 * @rb: in the fit tree
 * @next_spare: in the pool, while unused
 * @rank: its place in the list, lowest first; in address order, its start
 * @size: in granules; 0 while unused
 * @largest: in its subtree, unless the tree is sorted by size
 */
struct hmm_node {
	union {
		struct rb_node rb;
		struct hmm_node *next_spare;
	};
	u64 rank;
	u32 size;
	u32 largest;
};

struct hmm_tree {
	struct rb_root root;
	bool by_size;
};

void hmm_tree_insert(struct hmm_tree *tree, struct hmm_node *node);
void hmm_tree_remove(struct hmm_tree *tree, struct hmm_node *node);
void hmm_tree_update(struct hmm_tree *tree, struct hmm_node *node, u64 rank, u32 size);
void hmm_tree_sort(struct hmm_tree *tree, bool by_size);

struct hmm_node *hmm_tree_lookup(const struct hmm_tree *tree, u64 rank, u32 size);
struct hmm_node *hmm_tree_first(const struct hmm_tree *tree, u32 need);
struct hmm_node *hmm_tree_first_from(const struct hmm_tree *tree, u32 need, u64 rank);
struct hmm_node *hmm_tree_smallest(const struct hmm_tree *tree, u32 need);
u32 hmm_tree_largest(const struct hmm_tree *tree);
bool hmm_tree_valid(const struct hmm_tree *tree, u64 nodes);

#endif /* HMM_TREE_H */
