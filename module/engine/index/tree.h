/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The fit tree: free blocks, sorted to suit the present fit.
 *
 * Best fit sorts by size and then by rank, and segregated fit by class and then by
 * rank.  The others sort by rank alone.  Except by size, each node knows the largest
 * size below it, which leads a search straight to the first block that is large enough.
 */
#ifndef HMM_TREE_H
#define HMM_TREE_H

#include <linux/bitops.h>
#include <linux/rbtree.h>
#include <linux/types.h>

/**
 * struct hmm_node - a free block
 * @rb: in the fit tree
 * @spare: in the pool, while unused
 * @rank: its place in the list, lowest first; in address order, its start
 * @size: in granules; 0 while unused
 * @largest: in its subtree, unless the tree is sorted by size
 */
struct hmm_node {
	union {
		struct rb_node rb;
		struct hlist_node spare;
	};
	u64 rank;
	u32 size;
	u32 largest;
};

enum hmm_sorting { HMM_BY_RANK, HMM_BY_SIZE, HMM_BY_CLASS };

struct hmm_tree {
	struct rb_root root;
	enum hmm_sorting sorting;
};

/* A block's class under segregated fit.  Counting in bytes would only add a constant. */
static __always_inline ulong hmm_class_of(ulong size)
{
	return __fls(size);
}

void hmm_tree_insert(struct hmm_tree *tree, struct hmm_node *node);
void hmm_tree_remove(struct hmm_tree *tree, struct hmm_node *node);
void hmm_tree_sort(struct hmm_tree *tree, enum hmm_sorting sorting);

struct hmm_node *hmm_tree_lookup(const struct hmm_tree *tree, u64 rank, u32 size);
struct hmm_node *hmm_tree_first_from(const struct hmm_tree *tree, u32 need, u64 rank);
u32 hmm_tree_largest(const struct hmm_tree *tree);
bool hmm_tree_valid(const struct hmm_tree *tree, u64 nodes);

static __always_inline struct hmm_node *hmm_node_of(const struct rb_node *rb)
{
	return rb_entry_safe((struct rb_node *)rb, struct hmm_node, rb);
}

static __always_inline u32 hmm_largest_in(const struct rb_node *rb)
{
	return rb ? hmm_node_of(rb)->largest : 0;
}

static __always_inline struct hmm_node *hmm_first_in(const struct rb_node *rb, u32 need)
{
	if (hmm_largest_in(rb) < need)
		return NULL;
	for (;;) {
		while (hmm_largest_in(rb->rb_left) >= need)
			rb = rb->rb_left;
		if (hmm_node_of(rb)->size >= need)
			return hmm_node_of(rb);
		rb = rb->rb_right;
	}
}

/* Sorted by rank or by class: the first block of at least @need. */
static __always_inline struct hmm_node *hmm_tree_first(const struct hmm_tree *tree, u32 need)
{
	return hmm_first_in(tree->root.rb_node, need);
}

/* Sorted by size: the smallest block of at least @need. */
static __always_inline struct hmm_node *hmm_tree_smallest(const struct hmm_tree *tree, u32 need)
{
	const struct rb_node *rb = tree->root.rb_node, *found = NULL;

	while (rb) {
		if (hmm_node_of(rb)->size >= need) {
			found = rb;
			rb = rb->rb_left;
		} else {
			rb = rb->rb_right;
		}
	}
	return hmm_node_of(found);
}

#endif /* HMM_TREE_H */
