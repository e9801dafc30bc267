/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A heap's memory: its vmalloc segments, and the engine's bookkeeping. */
#ifndef HMM_STORE_H
#define HMM_STORE_H

#include <linux/mm_types.h>
#include <linux/spinlock.h>
#include <linux/workqueue.h>

#include "engine/engine.h"
#include "lock.h"

#define HMM_SEGMENT_PAGES	(HMM_SEGMENT_SIZE >> PAGE_SHIFT)

/* What a segment costs against the cap, with vmalloc's list of its pages and two small structs. */
#define HMM_SEGMENT_OVERHEAD	(HMM_SEGMENT_PAGES * sizeof(struct page *) + 256)
#define HMM_SEGMENT_COST	(HMM_SEGMENT_SIZE + HMM_SEGMENT_OVERHEAD)

/* Keeps the segments [@first, @end) from being removed, while its holder has no lock. */
struct hmm_claim {
	size_t first;
	size_t end;
	struct list_head link;
};

/**
 * struct hmm_lack - why the engine has answered -EAGAIN; zeroes if only to let others in
 * @first: the first segment of a range of which some are missing
 * @end: the end of that range, or 0
 * @bytes: the size of a piece of bookkeeping, or 0
 */
struct hmm_lack {
	size_t first;
	size_t end;
	size_t bytes;
};

/**
 * struct hmm_slot - what is known of a segment
 * @client: the low half of the id of the client that it was committed for, or 0
 * @use: written under the heap's lock or the table's, and read under both
 */
struct hmm_slot {
	u32 client;
	enum hmm_use {
		HMM_USED,
		HMM_TOUCHED,	/* committed by a page fault, and not used for a block since */
		HMM_IDLE,	/* found unneeded, and neither used nor mapped since */
	} use;
};

/* A table of segments, followed by a struct hmm_slot for each. */
struct hmm_table {
	void **segments;
	size_t slots;
};

/**
 * struct hmm_reclaim - what reclaim.c keeps for a store
 * @work: gives back the memory that has lain unused
 * @queued: @work has been queued at some time
 * @due: @work will run, and see what has changed until now; guarded by the heap's lock
 * @committing: calls that are getting memory with that lock dropped; likewise
 * @keep: bytes of unneeded segments that stay unless they are asked for; likewise
 * @link: in the list of all stores, whose lock guards it and the next two
 * @visitors: calls for other heaps that are reclaiming from this one
 * @leaving: no more may begin
 */
struct hmm_reclaim {
	struct delayed_work work;
	bool queued;
	bool due;
	u32 committing;
	u64 keep;
	struct list_head link;
	u32 visitors;
	bool leaving;
};

/**
 * struct hmm_store - a heap's memory
 * @env: the table of segments.  Changing it takes @lock and @table_lock; either lets it be read
 * @slots: one for each entry of that table
 * @committed: bytes in segments; guarded like the table
 * @bookkeeping: bytes of kernel memory besides
 * @engine: says which segments are needed
 * @lock: the heap's; guards @engine and the next three
 * @lack: what the engine has been refused since hmm_store_offer()
 * @spare: a piece of bookkeeping that has been got for the next attempt, or NULL
 * @spare_size: its size
 * @may_sleep: nobody else can reach the heap yet, so the engine may wait for bookkeeping
 * @table_lock: also guards @claims, @faults and @frozen
 * @claims: of struct hmm_claim
 * @faults: page faults that are mapping a segment where it may be written
 * @frozen: the heap is being cloned, and new such faults must wait for @unmap_lock
 * @unmap_lock: held while segments are unmapped; guards @aliases
 * @aliases: of struct hmm_alias
 * @inode: the heap's mappings hang from its address_space
 * @reclaim: for giving memory back
 */
struct hmm_store {
	struct hmm_env env;
	struct hmm_slot *slots;
	size_t committed;
	atomic_long_t bookkeeping;
	struct hmm_engine *engine;
	struct hmm_lock *lock;
	struct hmm_lack lack;
	void *spare;
	size_t spare_size;
	bool may_sleep;
	spinlock_t table_lock; /* see DOC: Locking in lock.h */
	struct list_head claims;
	u32 faults;
	bool frozen;
	struct mutex unmap_lock; /* likewise */
	struct list_head aliases;
	struct inode *inode;
	struct hmm_reclaim reclaim;
};

/* @store is zeroed.  After a failure too, end with hmm_store_destroy(). */
int hmm_store_init(struct hmm_store *store, struct hmm_engine *engine, struct hmm_lock *lock);
void hmm_store_destroy(struct hmm_store *store);

/* These want no lock to be held. */
int hmm_store_charge(struct hmm_store *store, size_t bytes);
void hmm_store_uncharge(struct hmm_store *store, size_t bytes);
void *hmm_store_zalloc(struct hmm_store *store, size_t size);
int hmm_table_alloc(struct hmm_store *store, struct hmm_table *table, size_t slots);
void hmm_table_free(struct hmm_store *store, struct hmm_table table);
void hmm_segment_name(const struct hmm_store *store, void *segment, size_t i);
void hmm_segment_free(void *segment);
void *hmm_store_segment(struct hmm_store *store, size_t i);
void hmm_store_claim(struct hmm_store *store, struct hmm_claim *claim, size_t first, size_t end);
void hmm_store_unclaim(struct hmm_store *store, struct hmm_claim *claim);

/* For a store that nobody else can reach yet. */
int hmm_store_get_lacking(struct hmm_store *store);
int hmm_store_fill(struct hmm_store *store, size_t i);

/* Under the heap's lock. */
void hmm_store_offer(struct hmm_store *store, void *spare, size_t size);
void hmm_store_swap_table(struct hmm_store *store, struct hmm_table *table);
bool hmm_store_add(struct hmm_store *store, size_t i, void *segment, struct hmm_slot slot);
bool hmm_store_mark_idle(struct hmm_store *store, size_t i);
void *hmm_store_remove_idle(struct hmm_store *store, size_t i);

#endif /* HMM_STORE_H */
