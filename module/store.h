/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A heap's memory: its vmalloc segments, and the engine's bookkeeping. */
#ifndef HMM_STORE_H
#define HMM_STORE_H

#include <linux/mm_types.h>
#include <linux/rwsem.h>

#include "engine/env.h"

/* Another address_space from which mappings of a heap hang; see fork.c. */
struct hmm_alias {
	struct address_space *mapping;
	struct list_head link;
};

/**
 * struct hmm_store - a heap's memory
 * @env: the table of segments; an entry is NULL where there is none
 * @index_only: it never has a segment
 * @slots: entries in the table
 * @committed: bytes in segments
 * @bookkeeping: bytes of kernel memory besides
 * @lock: keeps page faults from seeing the table, or @aliases, change
 * @inode: the heap's mappings hang from its address_space
 * @aliases: of struct hmm_alias
 *
 * The heap's lock guards all but @aliases.  Changing the table takes both locks,
 * so either is enough to read it.
 */
struct hmm_store {
	struct hmm_env env;
	bool index_only;
	size_t slots;
	size_t committed;
	size_t bookkeeping;
	struct rw_semaphore lock;
	struct inode *inode;
	struct list_head aliases;
};

/* @store is zeroed.  After a failure too, end with hmm_store_destroy(). */
int hmm_store_init(struct hmm_store *store);
void hmm_store_destroy(struct hmm_store *store);
int hmm_store_copy(struct hmm_store *store, struct hmm_store *from, u64 size);

int hmm_store_charge(struct hmm_store *store, size_t bytes);
void hmm_store_uncharge(struct hmm_store *store, size_t bytes);

vm_fault_t hmm_store_fault(struct hmm_store *store, struct vm_fault *vmf);
void hmm_store_add_alias(struct hmm_store *store, struct hmm_alias *alias);
void hmm_store_remove_alias(struct hmm_store *store, struct hmm_alias *alias);

#endif /* HMM_STORE_H */
