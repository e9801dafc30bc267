/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_MAPPING_H
#define HMM_MAPPING_H

#include "store.h"

/* Another address_space from which mappings of a heap hang; see device/view.c. */
struct hmm_alias {
	struct address_space *mapping;
	struct list_head link;
};

/* These want none of the heap's locks to be held, but for its turn. */
void hmm_store_add_alias(struct hmm_store *store, struct hmm_alias *alias);
void hmm_store_remove_alias(struct hmm_store *store, struct hmm_alias *alias);
int hmm_store_map(struct hmm_store *store, struct vm_fault *vmf);
bool hmm_store_freeze(struct hmm_store *store);

/* Under unmap_lock. */
void hmm_store_unmap(struct hmm_store *store, size_t first, size_t end);
void hmm_store_thaw(struct hmm_store *store);

#endif /* HMM_MAPPING_H */
