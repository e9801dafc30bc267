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

static void add_chunk(struct hmm_pool *pool, struct hmm_chunk *chunk)
{
	chunk->next = pool->chunks;
	pool->chunks = chunk;
	pool->capacity += per_chunk(pool);
	for (u32 i = per_chunk(pool); i--;)
		if (!node_in(pool, chunk, i)->size)
			hmm_pool_put(pool, node_in(pool, chunk, i));
	hmm_env_yield();
}

int hmm_pool_grow(struct hmm_pool *pool, struct hmm_env *env, u64 wanted)
{
	while (pool->capacity < wanted) {
		struct hmm_chunk *chunk = hmm_env_zalloc(env, sizeof(*chunk));

		if (!chunk)
			return -ENOMEM;
		add_chunk(pool, chunk);
	}
	return 0;
}

/* Whether less than half is @wanted, which makes shrinking worth its cost. */
bool hmm_pool_too_large(const struct hmm_pool *pool, u64 wanted)
{
	return pool->capacity >= 2 * (wanted + per_chunk(pool));
}

/* Gather the nodes in use and free the other chunks. */
void hmm_pool_shrink(struct hmm_pool *pool, struct hmm_env *env, u64 wanted,
		     hmm_pool_moved_fn *moved)
{
	struct hmm_chunk *next, *chunk = pool->chunks;

	for (*pool = (struct hmm_pool){ .node_size = pool->node_size }; chunk; chunk = next) {
		next = chunk->next;
		if (pool->capacity < wanted) {
			add_chunk(pool, chunk);
			continue;
		}
		for (u32 i = per_chunk(pool); i--;) {
			struct hmm_node *from = node_in(pool, chunk, i);

			if (from->size)
				moved(pool, from,
				      memcpy(hmm_pool_get(pool), from, pool->node_size));
		}
		hmm_env_free(env, chunk, sizeof(*chunk));
		hmm_env_yield();
	}
}

void hmm_pool_destroy(struct hmm_pool *pool, struct hmm_env *env)
{
	for (struct hmm_chunk *next, *chunk = pool->chunks; chunk; chunk = next) {
		next = chunk->next;
		hmm_env_free(env, chunk, sizeof(*chunk));
		hmm_env_yield();
	}
}
