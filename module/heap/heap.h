/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_HEAP_H
#define HMM_HEAP_H

#include <linux/kref.h>
#include <linux/mutex.h>
#include <linux/path.h>
#include <linux/workqueue.h>
#include <linux/xarray.h>

#include "engine/engine.h"
#include "memory/store.h"
#include "message/post.h"
#include "quota.h"

/**
 * DOC: Locking
 *
 * In order: mmap_lock, hmm_heap.turn, hmm_store.unmap_lock, hmm_heap.lock, and
 * last i_mmap_rwsem or one of the spinlocks.  No task holds two heaps' mutexes.
 *
 * Every client of a heap waits for its lock, so the holder does nothing whose
 * length a client or a cgroup can choose.  It does not wait for memory, take a
 * page fault, or do work that grows with a request.  It drops the lock for
 * those: see op/slow.c.  The exceptions are a check, a clone and a change of
 * fit, which take turns and leave gaps (see lock.c), and the copy that a fork has
 * put off (see snapshot.c).
 */

/* The first client takes label 0, which costs the engine nothing. */
#define HMM_LABEL_NOBODY 1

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
 * @link: in the list of all heaps
 * @name: the file that names it, or NULLs; set once
 * @by_name: in the table of names, until another heap takes the name
 * @failed_forks: as in struct hmm_info
 * @owners: struct hmm_owner by label
 * @clients: struct hmm_client by id, while it can be given blocks
 * @nr_clients: how many there are
 * @reclaim: gives back the memory that has lain unused
 * @reclaim_used: @reclaim has been queued at some time
 * @turn: held by the one call that may keep @lock for long; guards @next_turn
 * @next_turn: when the next such call may begin
 * @waiting: tasks that wait for @lock
 * @lock: guards everything below
 * @reclaim_due: @reclaim will run, and see what has changed until now
 * @fork_copies: a fork no longer puts off its copy
 * @snapshot: forked children that still need the heap as it is now, or NULL
 * @busy: struct hmm_busy, by start
 * @recent: clients that have lately been looked up, by the low bits of their ids
 * @committing: calls that are getting memory with the lock dropped
 * @nobody: holds the persistent blocks
 * @post: the messages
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
	struct list_head link;
	struct path name;
	struct hlist_node by_name;
	atomic64_t failed_forks;
	struct xarray owners;
	struct xarray clients;
	atomic_t nr_clients;
	struct delayed_work reclaim;
	bool reclaim_used;
	struct mutex turn; /* see DOC: Locking */
	ktime_t next_turn;
	atomic_t waiting;

	struct mutex lock; /* see DOC: Locking */
	bool reclaim_due;
	bool fork_copies;
	struct hmm_snapshot *snapshot;
	struct rb_root busy;
	struct hmm_client *recent[8];
	u32 committing;
	struct hmm_owner nobody;
	struct hmm_post post;
	u64 allocs;
	u64 frees;
	u64 reallocs;
	u64 failed;
	u64 reported;
	struct hmm_store store;
	struct hmm_engine engine;
};

/**
 * struct hmm_snapshot - an index-only heap as it was at a fork; see snapshot.c
 * @ref: one for each view that shows it or call that copies it, and the heap's until that changes
 * @forker: the process that took it
 * @copy: NULL while the heap has not changed; then its clone, or an error
 */
struct hmm_snapshot {
	refcount_t ref;
	pid_t forker;
	struct hmm_heap *copy;
};

/* The first heap made is MyHeap. */
struct hmm_heap *hmm_heap_create(const struct hmm_config *config);
void hmm_heap_put(struct hmm_heap *heap);
void hmm_snapshot_put(struct hmm_snapshot *snapshot);
bool hmm_reclaim_all(void);

/* The two halves of making a heap, between which its engine is started. */
struct hmm_heap *hmm_heap_alloc(void);
struct hmm_heap *hmm_heap_finish(struct hmm_heap *heap, int err);

/* These take the lock, and fail with -EINTR if the caller is killed while it waits. */
int hmm_heap_info(struct hmm_heap *heap, const struct hmm_owner *caller, struct hmm_info *info);
int hmm_heap_walk(struct hmm_heap *heap, u32 flags, u64 *cursor, struct hmm_block *blocks,
		  u32 room);
int hmm_heap_check(struct hmm_heap *heap, struct hmm_check_args *args, struct hmm_damage *damage);

/* Of a struct hmm_owner or a struct hmm_tally. */
#define hmm_heap_usage(heap, of) \
	((struct hmm_usage){ (of)->blocks, hmm_bytes(&(heap)->engine.shape, (of)->size) })

#endif /* HMM_HEAP_H */
