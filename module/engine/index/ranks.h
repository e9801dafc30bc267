/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* LIFO and FIFO order, which the map cannot give: every free block has a node with a rank. */
#ifndef HMM_RANKS_H
#define HMM_RANKS_H

#include <linux/kernel.h>

#include "tree.h"

/**
 * struct hmm_ranked_node - a free block of such a heap
 * @node: the part that the fit tree knows
 * @by_rank: the list; a tree, so that a walk can resume from any rank
 * @by_start: finds the node of a neighbour that is being merged
 * @start: in granules
 */
struct hmm_ranked_node {
	struct hmm_node node;
	struct rb_node by_rank;
	struct rb_node by_start;
	ulong start;
};

struct hmm_ranks {
	struct rb_root by_rank;
	struct rb_root by_start;
	u64 pushed;
	bool at_back;
};

static inline struct hmm_ranked_node *hmm_ranked_node(struct hmm_node *node)
{
	return container_of(node, struct hmm_ranked_node, node);
}

void hmm_ranks_push(struct hmm_ranks *ranks, struct hmm_node *node, ulong start);
void hmm_ranks_remove(struct hmm_ranks *ranks, struct hmm_node *node);
void hmm_ranks_replace(struct hmm_ranks *ranks, struct hmm_node *from, struct hmm_node *to);
struct hmm_node *hmm_ranks_lookup(const struct hmm_ranks *ranks, ulong start);
struct hmm_node *hmm_ranks_from(const struct hmm_ranks *ranks, u64 rank);

/* Starts of blocks, or HMM_NONE. */
ulong hmm_ranks_prev(struct hmm_node *node);
ulong hmm_ranks_next(struct hmm_node *node);
ulong hmm_ranks_first(const struct hmm_ranks *ranks);
ulong hmm_ranks_last(const struct hmm_ranks *ranks);

#endif /* HMM_RANKS_H */
