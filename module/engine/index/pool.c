// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/errno.h>
#include <linux/sizes.h>
#include <linux/string.h>

#include "pool.h"

struct hmm_chunk {
	struct hmm_chunk *next;
	char nodes[SZ_4K - sizeof(struct hmm_chunk *)];
};

static u32 per_chunk(const struct hmm_pool *pool)
{
	return sizeof(pool->chunks->nodes) / pool->node_size;
}

static struct hmm_node *node_in(const struct hmm_pool *pool, struct hmm_chunk *chunk, u32 i)
{
	return (struct hmm_node *)(chunk->nodes + i * pool->node_size);
}

/* Returns -EAGAIN if memory is lacking, or if one step was not enough. */
int hmm_pool_grow(struct hmm_pool *pool, struct hmm_env *env, u64 wanted)
{
	const u64 stop = pool->capacity + HMM_POOL_STEP;

	while (pool->capacity < wanted) {
		struct hmm_chunk *chunk;

		if (pool->capacity >= stop)
			return -EAGAIN;
		chunk = hmm_env_zalloc(env, sizeof(*chunk));
		if (!chunk)
			return -EAGAIN;
		chunk->next = pool->chunks;
		pool->chunks = chunk;
		pool->capacity += per_chunk(pool);
		for (u32 i = per_chunk(pool); i--;)
			hmm_pool_put(pool, node_in(pool, chunk, i));
	}
	return 0;
}

/* Whether a chunk can go, and still leave one more than is @wanted. */
bool hmm_pool_too_large(const struct hmm_pool *pool, u64 wanted)
{
	return pool->capacity >= wanted + 2 * per_chunk(pool);
}

/* Free one chunk, after moving its nodes that are in use into the others. */
void hmm_pool_shrink(struct hmm_pool *pool, struct hmm_env *env, hmm_pool_moved_fn *moved)
{
	struct hmm_chunk *chunk = pool->chunks;

	for (u32 i = 0; i < per_chunk(pool); i++)
		if (!node_in(pool, chunk, i)->size)
			__hlist_del(&node_in(pool, chunk, i)->spare);
	for (u32 i = 0; i < per_chunk(pool); i++) {
		struct hmm_node *from = node_in(pool, chunk, i);

		if (from->size)
			moved(pool, from, memcpy(hmm_pool_get(pool), from, pool->node_size));
	}
	pool->chunks = chunk->next;
	pool->capacity -= per_chunk(pool);
	hmm_env_free(env, chunk, sizeof(*chunk));
}

void hmm_pool_destroy(struct hmm_pool *pool, struct hmm_env *env)
{
	for (struct hmm_chunk *next, *chunk = pool->chunks; chunk; chunk = next) {
		next = chunk->next;
		hmm_env_free(env, chunk, sizeof(*chunk));
		hmm_env_yield();
	}
}
