// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/kernel.h>
#include <linux/rbtree_augmented.h>

#include "../env.h"
#include "tree.h"

static u32 size_of(const struct hmm_node *node)
{
	return node->size;
}

RB_DECLARE_CALLBACKS_MAX(static, largest_callbacks, struct hmm_node, rb, u32, largest, size_of)

/* Whether @node sorts before a block of @rank and @size. */
static bool precedes(const struct hmm_tree *tree, const struct hmm_node *node, u64 rank, u32 size)
{
	if (tree->sorting != HMM_BY_RANK && node->size != size &&
	    (tree->sorting == HMM_BY_SIZE || hmm_class_of(node->size) != hmm_class_of(size)))
		return node->size < size;
	return node->rank < rank;
}

void hmm_tree_insert(struct hmm_tree *tree, struct hmm_node *node)
{
	struct rb_node **link = &tree->root.rb_node, *rb = NULL;

	while (*link) {
		struct hmm_node *parent = hmm_node_of(*link);

		rb = *link;
		parent->largest = max(parent->largest, node->size);
		link = precedes(tree, parent, node->rank, node->size) ? &rb->rb_right :
									&rb->rb_left;
	}
	node->largest = node->size;
	rb_link_node(&node->rb, rb, link);
	if (tree->sorting == HMM_BY_SIZE)
		rb_insert_color(&node->rb, &tree->root);
	else
		rb_insert_augmented(&node->rb, &tree->root, &largest_callbacks);
}

void hmm_tree_remove(struct hmm_tree *tree, struct hmm_node *node)
{
	if (tree->sorting == HMM_BY_SIZE)
		rb_erase(&node->rb, &tree->root);
	else
		rb_erase_augmented(&node->rb, &tree->root, &largest_callbacks);
}

void hmm_tree_sort(struct hmm_tree *tree, enum hmm_sorting sorting)
{
	struct rb_root old = tree->root;
	struct hmm_node *node, *next;

	if (tree->sorting == sorting)
		return;
	*tree = (struct hmm_tree){ .root = RB_ROOT, .sorting = sorting };
	rbtree_postorder_for_each_entry_safe(node, next, &old, rb) {
		hmm_tree_insert(tree, node);
		hmm_env_yield();
	}
}

struct hmm_node *hmm_tree_lookup(const struct hmm_tree *tree, u64 rank, u32 size)
{
	struct hmm_node *node = hmm_node_of(tree->root.rb_node);

	while (node && node->rank != rank)
		node = hmm_node_of(precedes(tree, node, rank, size) ? node->rb.rb_right :
								  node->rb.rb_left);
	return node;
}

/* Sorted by rank: the first such block that has at least @rank. */
struct hmm_node *hmm_tree_first_from(const struct hmm_tree *tree, u32 need, u64 rank)
{
	const struct rb_node *rb = tree->root.rb_node;
	struct hmm_node *found = NULL;

	/* Each turn to the left passes a node and a subtree that lie wholly in range. */
	while (hmm_largest_in(rb) >= need) {
		if (hmm_node_of(rb)->rank < rank) {
			rb = rb->rb_right;
			continue;
		}
		if (hmm_node_of(rb)->size >= need || hmm_largest_in(rb->rb_right) >= need)
			found = hmm_node_of(rb);
		rb = rb->rb_left;
	}
	return !found || found->size >= need ? found : hmm_first_in(found->rb.rb_right, need);
}

u32 hmm_tree_largest(const struct hmm_tree *tree)
{
	if (tree->sorting == HMM_BY_SIZE && tree->root.rb_node)
		return hmm_node_of(rb_last(&tree->root))->size;
	return hmm_largest_in(tree->root.rb_node);
}

bool hmm_tree_valid(const struct hmm_tree *tree, u64 nodes)
{
	const struct hmm_node *prev = NULL;

	for (const struct rb_node *rb = rb_first(&tree->root); rb; rb = rb_next(rb), nodes--) {
		const struct hmm_node *node = hmm_node_of(rb);
		u32 left = hmm_largest_in(rb->rb_left), right = hmm_largest_in(rb->rb_right);
		u32 below = max(left, right);

		if (prev && !precedes(tree, prev, node->rank, node->size))
			return false;
		if (tree->sorting != HMM_BY_SIZE && node->largest != max(below, node->size))
			return false;
		prev = node;
		if (hmm_env_yield())
			return true;
	}
	return !nodes;
}
