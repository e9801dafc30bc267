/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_SUPPLY_H
#define HMM_SUPPLY_H

#include "heap.h"

/**
 * struct hmm_supply - the memory that one operation gets, over all its attempts
 * @lack: what the latest attempt was refused
 * @claim: keeps what has been committed so far
 * @scavenged: the other heaps have been asked for their unused memory
 *
 * It starts as zeroes.
 */
struct hmm_supply {
	struct hmm_lack lack;
	struct hmm_claim claim;
	bool scavenged;
};

int hmm_supply_until_done(struct hmm_heap *heap, struct hmm_supply *supply,
			  int (*attempt)(void *arg), void *arg);

/* These want no lock to be held. */
void hmm_supply_end(struct hmm_heap *heap, struct hmm_supply *supply, bool failed);
vm_fault_t hmm_heap_fault(struct hmm_heap *heap, struct vm_fault *vmf);

#endif /* HMM_SUPPLY_H */
