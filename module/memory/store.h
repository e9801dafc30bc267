/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A heap's memory: its vmalloc segments, and the engine's bookkeeping. */
#ifndef HMM_STORE_H
#define HMM_STORE_H

#include <linux/mm_types.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>

#include "engine/env.h"

/* What a segment costs against the cap, with vmalloc's list of its pages and two small structs. */
#define HMM_SEGMENT_OVERHEAD	((HMM_SEGMENT_SIZE >> PAGE_SHIFT) * sizeof(struct page *) + 256)
#define HMM_SEGMENT_COST	(HMM_SEGMENT_SIZE + HMM_SEGMENT_OVERHEAD)

/* Another address_space from which mappings of a heap hang; see device/view.c. */
struct hmm_alias {
	struct address_space *mapping;
	struct list_head link;
};

/* Keeps the segments [@first, @end) from being removed, while its holder has no lock. */
struct hmm_claim {
	size_t first;
	size_t end;
	struct list_head link;
};

/**
 * struct hmm_lack - what the engine had to be refused during one attempt at an operation
 * @first: the first segment of a range of which some are missing
 * @end: the end of that range, or 0
 * @bytes: the size of a piece of bookkeeping, or 0
 * @stash: such a piece, got for the next attempt
 * @stash_size: its size
 */
struct hmm_lack {
	size_t first;
	size_t end;
	size_t bytes;
	void *stash;
	size_t stash_size;
};

/* A table of segments, followed by a bit for each; see struct hmm_store. */
struct hmm_table {
	void **segments;
	size_t slots;
};

/**
 * struct hmm_store - a heap's memory
 * @env: the table of segments.  Changing it takes the heap's lock and @lock; either lets it be read
 * @idle: a bit for each segment that was found unneeded, and has not been used since
 * @committed: bytes in segments; guarded like the table
 * @bookkeeping: bytes of kernel memory besides
 * @lack: where refusals are noted, or NULL; guarded by the heap's lock
 * @unshared: the heap is still being made, so its maker may sleep for memory unless @lack is set
 * @lock: guards @claims, @faults and @frozen
 * @claims: of struct hmm_claim
 * @faults: page faults that are mapping a segment where it may be written
 * @frozen: the heap is being cloned, and new such faults must wait for @unmap_lock
 * @unmap_lock: held while segments are unmapped; guards @aliases
 * @aliases: of struct hmm_alias
 * @inode: the heap's mappings hang from its address_space
 */
struct hmm_store {
	struct hmm_env env;
	unsigned long *idle;
	size_t committed;
	atomic_long_t bookkeeping;
	struct hmm_lack *lack;
	bool unshared;
	spinlock_t lock; /* see DOC: Locking in heap.h */
	struct list_head claims;
	u32 faults;
	bool frozen;
	struct mutex unmap_lock; /* likewise */
	struct list_head aliases;
	struct inode *inode;
};

/* @store is zeroed.  After a failure too, end with hmm_store_destroy(). */
int hmm_store_init(struct hmm_store *store);
void hmm_store_destroy(struct hmm_store *store);

/* These want no lock to be held. */
int hmm_store_charge(struct hmm_store *store, size_t bytes);
void hmm_store_uncharge(struct hmm_store *store, size_t bytes);
void *hmm_store_zalloc(struct hmm_store *store, size_t size);
int hmm_store_stash(struct hmm_store *store, struct hmm_lack *lack);
void hmm_store_unstash(struct hmm_store *store, struct hmm_lack *lack);
int hmm_table_alloc(struct hmm_store *store, struct hmm_table *table, size_t slots);
void hmm_table_free(struct hmm_store *store, struct hmm_table table);
void hmm_segment_name(const struct hmm_store *store, void *segment, size_t i);
void hmm_segment_free(void *segment);
void *hmm_store_segment(struct hmm_store *store, size_t i);
void hmm_store_claim(struct hmm_store *store, struct hmm_claim *claim, size_t first, size_t end);
void hmm_store_unclaim(struct hmm_store *store, struct hmm_claim *claim);
void hmm_store_add_alias(struct hmm_store *store, struct hmm_alias *alias);
void hmm_store_remove_alias(struct hmm_store *store, struct hmm_alias *alias);
int hmm_store_map(struct hmm_store *store, struct vm_fault *vmf);
bool hmm_store_freeze(struct hmm_store *store);
void hmm_store_thaw(struct hmm_store *store);

/* For a store that is unshared. */
int hmm_store_fill(struct hmm_store *store, size_t i);

/* Under the heap's lock. */
void hmm_store_swap_table(struct hmm_store *store, struct hmm_table *table);
bool hmm_store_add(struct hmm_store *store, size_t i, void *segment);
bool hmm_store_mark_idle(struct hmm_store *store, size_t i);
void *hmm_store_remove_idle(struct hmm_store *store, size_t i);

/* Under @unmap_lock. */
void hmm_store_unmap(struct hmm_store *store, size_t first, size_t end);

#endif /* HMM_STORE_H */
