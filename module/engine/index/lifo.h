/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* LIFO order, which the map cannot give: every free block has a node with a rank. */
#ifndef HMM_LIFO_H
#define HMM_LIFO_H

#include <linux/kernel.h>

#include "tree.h"

/**
 * struct hmm_lifo_node - a free block of a LIFO heap
 * @node: the part that the fit tree knows
 * @by_rank: the list; a tree, so that a walk can resume from any rank
 * @by_start: finds the node of a neighbour that is being merged
 * @start: in granules
 */
struct hmm_lifo_node {
	struct hmm_node node;
	struct rb_node by_rank;
	struct rb_node by_start;
	ulong start;
};

struct hmm_lifo {
	struct rb_root by_rank;
	struct rb_root by_start;
	u64 pushed;
};

static inline struct hmm_lifo_node *hmm_lifo_node(struct hmm_node *node)
{
	return container_of(node, struct hmm_lifo_node, node);
}

void hmm_lifo_push(struct hmm_lifo *lifo, struct hmm_node *node, ulong start);
void hmm_lifo_remove(struct hmm_lifo *lifo, struct hmm_node *node);
void hmm_lifo_replace(struct hmm_lifo *lifo, struct hmm_node *from, struct hmm_node *to);
struct hmm_node *hmm_lifo_lookup(const struct hmm_lifo *lifo, ulong start);
struct hmm_node *hmm_lifo_from(const struct hmm_lifo *lifo, u64 rank);

/* Starts of blocks, or HMM_NONE. */
ulong hmm_lifo_prev(struct hmm_node *node);
ulong hmm_lifo_next(struct hmm_node *node);
ulong hmm_lifo_first(const struct hmm_lifo *lifo);
ulong hmm_lifo_last(const struct hmm_lifo *lifo);

#endif /* HMM_LIFO_H */
