// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A heap's life, and the questions that can be asked of it. */
#include <linux/debugfs.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "budget.h"
#include "heap.h"

/* The struct, and about what its inode, xarrays and debugfs files take. */
#define HEAP_COST (sizeof(struct hmm_heap) + SZ_8K)

static atomic64_t next_id;

static void heap_release(struct kref *ref)
{
	struct hmm_heap *heap = container_of(ref, struct hmm_heap, ref);

	/* This waits for reads in progress; later ones fail. */
	debugfs_remove(heap->debugfs);
	hmm_engine_destroy(&heap->engine);
	hmm_store_destroy(&heap->store);
	xa_destroy(&heap->owners);
	hmm_store_uncharge(&heap->store, HEAP_COST);
	WARN_ON_ONCE(heap->store.bookkeeping);
	kfree(heap);
}

void hmm_heap_put(struct hmm_heap *heap)
{
	kref_put(&heap->ref, heap_release);
}

/* A heap that lacks only its engine. */
static struct hmm_heap *heap_alloc(void)
{
	struct hmm_heap *heap = kzalloc(sizeof(*heap), HMM_GFP);

	if (!heap)
		return NULL;
	if (hmm_store_charge(&heap->store, HEAP_COST)) {
		kfree(heap);
		return NULL;
	}
	kref_init(&heap->ref);
	mutex_init(&heap->lock);
	xa_init_flags(&heap->owners, XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);
	xa_init_flags(&heap->clients, XA_FLAGS_ACCOUNT);
	heap->nobody.label = HMM_LABEL_NOBODY;

	if (hmm_store_init(&heap->store) ||
	    xa_insert(&heap->owners, HMM_LABEL_NOBODY, &heap->nobody, HMM_GFP)) {
		hmm_heap_put(heap);
		return NULL;
	}
	return heap;
}

/* @err is the outcome of starting the engine. */
static struct hmm_heap *heap_finish(struct hmm_heap *heap, int err)
{
	const struct hmm_engine *e = &heap->engine;

	if (err) {
		hmm_heap_put(heap);
		return ERR_PTR(err);
	}
	heap->id = atomic64_fetch_inc(&next_id);
	heap->map_size = PAGE_ALIGN(max(e->config.limit, hmm_extent(e, e->limit)));
	if (!e->shape.stored)
		heap->map_size = PAGE_SIZE;
	return heap;
}

struct hmm_heap *hmm_heap_create(const struct hmm_config *config)
{
	struct hmm_heap *heap = heap_alloc();

	if (!heap)
		return ERR_PTR(-ENOMEM);
	heap->store.index_only = config->flags & HMM_CONFIG_NO_STORE;
	return heap_finish(heap, hmm_engine_init(&heap->engine, &heap->store.env, config));
}

/* The copy's blocks have label 0, and so will be its first client's. */
struct hmm_heap *hmm_heap_clone(struct hmm_heap *from)
{
	struct hmm_engine *e = &from->engine;
	struct hmm_heap *heap = heap_alloc();
	int err;

	if (!heap)
		return ERR_PTR(-ENOMEM);
	err = mutex_lock_killable(&from->lock);
	if (!err) {
		err = hmm_store_copy(&heap->store, &from->store, hmm_extent(e, e->index.map.brk)) ?:
		      hmm_engine_clone(&heap->engine, &heap->store.env, e);
		mutex_unlock(&from->lock);
	}
	return heap_finish(heap, err);
}

/* @caller may be NULL. */
int hmm_heap_info(struct hmm_heap *heap, const struct hmm_owner *caller, struct hmm_info *info)
{
	*info = (struct hmm_info){
		.abi_version = HMM_ABI_VERSION,
		.heap = heap->id,
		.map_size = heap->map_size,
		.failed_forks = atomic64_read(&heap->failed_forks),
	};
	if (mutex_lock_killable(&heap->lock))
		return -EINTR;
	hmm_engine_info(&heap->engine, info);
	if (caller) {
		info->client = caller->id;
		info->own = hmm_heap_usage(heap, caller);
	}
	info->clients = heap->nr_clients;
	info->persistent = hmm_heap_usage(heap, &heap->nobody);
	info->allocs = heap->allocs;
	info->frees = heap->frees;
	info->reallocs = heap->reallocs;
	info->failed = heap->failed;
	info->committed = heap->store.committed;
	info->bookkeeping = heap->store.bookkeeping;
	mutex_unlock(&heap->lock);
	return 0;
}

/* Returns the number of blocks. */
int hmm_heap_walk(struct hmm_heap *heap, u32 flags, u64 *cursor, struct hmm_block *blocks, u32 room)
{
	u32 count;

	if (mutex_lock_killable(&heap->lock))
		return -EINTR;
	count = hmm_engine_walk(&heap->engine, flags, cursor, blocks, room);
	for (u32 i = 0; i < count; i++) {
		const struct hmm_owner *owner;

		if (blocks[i].flags & HMM_BLOCK_FREE)
			continue;
		owner = xa_load(&heap->owners, blocks[i].owner);
		blocks[i].owner = owner->id;
	}
	mutex_unlock(&heap->lock);
	return count;
}

/* Whether the owners' shares add up to what the engine has handed out. */
static bool owners_valid(struct hmm_heap *heap)
{
	const struct hmm_owner *owner;
	u64 blocks = 0, size = 0;
	unsigned long label;

	xa_for_each(&heap->owners, label, owner) {
		blocks += owner->blocks;
		size += owner->size;
	}
	return blocks == heap->engine.live_blocks && size == heap->engine.live_size;
}

int hmm_heap_check(struct hmm_heap *heap, struct hmm_check_args *args, struct hmm_damage *damage)
{
	int err;

	if (mutex_lock_killable(&heap->lock))
		return -EINTR;
	err = owners_valid(heap) ? hmm_engine_check(&heap->engine, args, damage) : -EUCLEAN;
	mutex_unlock(&heap->lock);
	WARN_ONCE(err == -EUCLEAN, "hmm: the index of heap %llu is inconsistent\n", heap->id);
	return err;
}
