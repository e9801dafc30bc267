/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_HEAP_H
#define HMM_HEAP_H

#include <linux/kref.h>
#include <linux/path.h>
#include <linux/xarray.h>

#include "mail_types.h"
#include "memory/store.h"
#include "quota.h"

/* The first client takes label 0, which costs the engine nothing. */
#define HMM_LABEL_NOBODY 1
#define HMM_LABEL_SHARED 2

/**
 * struct hmm_owner - someone who holds blocks
 * @id: the client's, or 0 for nobody
 * @blocks: how many
 * @size: their granules
 * @label: marks them in the engine
 * @quota: that they count against, or NULL
 */
struct hmm_owner {
	u64 id;
	u32 blocks;
	u32 size;
	u16 label;
	struct hmm_quota *quota;
};

/**
 * struct hmm_heap - a heap
 * @ref: one for each client, and the module's for MyHeap
 * @id: 0 for MyHeap
 * @map_size: the longest mapping
 * @debugfs: its folder, once it has one
 * @name: the file that names it, or NULLs; set once
 * @by_name: in the table of names, until another heap takes the name
 * @failed_forks: as in struct hmm_info
 * @owners: struct hmm_owner by label
 * @clients: struct hmm_client by id, while it can be given blocks
 * @nr_clients: how many there are
 * @lock: guards everything below
 * @fork_copies: a fork no longer puts off its copy
 * @snapshot: the heap as it is now, if forked children have been promised that; or NULL
 * @busy: struct hmm_busy, by start
 * @recent: clients that have lately been looked up, by the low bits of their ids
 * @nobody: holds the persistent blocks
 * @shared: holds the blocks of messages
 * @mail: the messages
 * @allocs: as in struct hmm_info
 * @frees: likewise
 * @reallocs: likewise
 * @failed: likewise
 * @reported: how much of the engine's count of damage has been reported
 * @reported_brk: the break when it was last reported
 * @store: the memory
 * @engine: the allocator
 */
struct hmm_heap {
	struct kref ref;
	u64 id;
	u64 map_size;
	struct dentry *debugfs;
	struct path name;
	struct hlist_node by_name;
	atomic64_t failed_forks;
	struct xarray owners;
	struct xarray clients;
	atomic_t nr_clients;

	struct hmm_lock lock;
	bool fork_copies;
	struct hmm_snapshot *snapshot;
	struct rb_root busy;
	struct hmm_client *recent[8];
	struct hmm_owner nobody;
	struct hmm_owner shared;
	struct hmm_mail mail;
	u64 allocs;
	u64 frees;
	u64 reallocs;
	u64 failed;
	u64 reported;
	ulong reported_brk;
	struct hmm_store store;
	struct hmm_engine engine;
};

/* The first heap made is MyHeap. */
struct hmm_heap *hmm_heap_create(const struct hmm_config *config);
void hmm_heap_put(struct hmm_heap *heap);

/* The two halves of making a heap, between which its engine is started. */
struct hmm_heap *hmm_heap_alloc(void);
struct hmm_heap *hmm_heap_finish(struct hmm_heap *heap, int err);

/* For rb_find(). */
static inline int hmm_order(ulong a, ulong b)
{
	return (a > b) - (a < b);
}

/* Of a struct hmm_owner or a struct hmm_tally. */
#define hmm_heap_usage(heap, of) \
	((struct hmm_usage){ (of)->blocks, hmm_bytes(&(heap)->engine.shape, (of)->size) })

#endif /* HMM_HEAP_H */
