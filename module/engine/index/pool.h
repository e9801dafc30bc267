/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Nodes, set aside while allocating so that freeing never has to ask for memory. */
#ifndef HMM_POOL_H
#define HMM_POOL_H

#include <linux/list.h>

#include "../env.h"
#include "tree.h"

/* The pool grows by about this many nodes in one call, so that no call takes long. */
#define HMM_POOL_STEP 512

/**
 * struct hmm_pool - a reserve of nodes
 * @spare: those not in use
 * @chunks: the memory of all
 * @capacity: how many there are, used or not
 * @node_size: bytes in each; a struct hmm_node comes first
 */
struct hmm_pool {
	struct hlist_head spare;
	struct hmm_chunk *chunks;
	u64 capacity;
	size_t node_size;
};

/* @to is a copy of @from; point whatever refers to @from at it. */
typedef void hmm_pool_moved_fn(struct hmm_pool *pool, struct hmm_node *from, struct hmm_node *to);

bool hmm_pool_too_large(const struct hmm_pool *pool, u64 wanted);
int hmm_pool_grow(struct hmm_pool *pool, struct hmm_env *env, u64 wanted);
void hmm_pool_shrink(struct hmm_pool *pool, struct hmm_env *env, hmm_pool_moved_fn *moved);
void hmm_pool_destroy(struct hmm_pool *pool, struct hmm_env *env);

static inline struct hmm_node *hmm_pool_get(struct hmm_pool *pool)
{
	struct hmm_node *node = hlist_entry(pool->spare.first, struct hmm_node, spare);

	__hlist_del(&node->spare);
	return node;
}

static inline void hmm_pool_put(struct hmm_pool *pool, struct hmm_node *node)
{
	node->size = 0;
	hlist_add_head(&node->spare, &pool->spare);
}

#endif /* HMM_POOL_H */
