/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_HEAP_H
#define HMM_HEAP_H

#include <linux/kref.h>
#include <linux/mutex.h>
#include <linux/xarray.h>

#include "engine/engine.h"
#include "store.h"

/**
 * DOC: Locking
 *
 * mmap_lock, then hmm_heap.lock, then hmm_store.lock, then i_mmap_rwsem.
 *
 * User memory is never touched under a heap's lock or its store's.  Arguments
 * may lie in the heap's own mapping, and a client can make a page fault last as
 * long as it likes.  No task holds the locks of two heaps.
 */

/* The first client takes label 0, which costs the engine nothing. */
#define HMM_LABEL_NOBODY 1

/**
 * struct hmm_owner - someone who holds blocks
 * @id: the client's, or 0 for nobody
 * @blocks: how many
 * @size: their granules
 * @label: marks them in the engine
 */
struct hmm_owner {
	u64 id;
	u32 blocks;
	u32 size;
	u16 label;
};

/**
 * struct hmm_heap - a heap
 * @ref: one for each client, and the module's for MyHeap
 * @id: 0 for MyHeap
 * @map_size: the longest mapping
 * @debugfs: its folder, once it has one
 * @failed_forks: as in struct hmm_info
 * @lock: guards everything below
 * @owners: struct hmm_owner by label
 * @clients: struct hmm_client by id, while it can be given blocks
 * @nr_clients: entries in @clients
 * @nobody: holds the persistent blocks
 * @allocs: as in struct hmm_info
 * @frees: likewise
 * @reallocs: likewise
 * @failed: likewise
 * @reported: how much of the engine's count of damage has been reported
 * @store: the memory
 * @engine: the allocator
 */
struct hmm_heap {
	struct kref ref;
	u64 id;
	u64 map_size;
	struct dentry *debugfs;
	atomic64_t failed_forks;

	struct mutex lock; /* see DOC: Locking */
	struct xarray owners;
	struct xarray clients;
	u32 nr_clients;
	struct hmm_owner nobody;
	u64 allocs;
	u64 frees;
	u64 reallocs;
	u64 failed;
	u64 reported;
	struct hmm_store store;
	struct hmm_engine engine;
};

/* The first heap made is MyHeap. */
struct hmm_heap *hmm_heap_create(const struct hmm_config *config);
struct hmm_heap *hmm_heap_clone(struct hmm_heap *from);
void hmm_heap_put(struct hmm_heap *heap);

/* These take the lock, and fail with -EINTR if the caller is killed while it waits. */
int hmm_heap_info(struct hmm_heap *heap, const struct hmm_owner *caller, struct hmm_info *info);
int hmm_heap_walk(struct hmm_heap *heap, u32 flags, u64 *cursor, struct hmm_block *blocks,
		  u32 room);
int hmm_heap_check(struct hmm_heap *heap, struct hmm_check_args *args, struct hmm_damage *damage);

static inline struct hmm_usage hmm_heap_usage(const struct hmm_heap *heap,
					      const struct hmm_owner *owner)
{
	return (struct hmm_usage){ owner->blocks, hmm_bytes(&heap->engine.shape, owner->size) };
}

#endif /* HMM_HEAP_H */
