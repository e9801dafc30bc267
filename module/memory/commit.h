/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_COMMIT_H
#define HMM_COMMIT_H

#include "heap/heap.h"

/**
 * struct hmm_commit - the memory that one operation gets, over all its attempts
 * @lack: what the latest attempt was refused
 * @claim: keeps what has been committed so far
 * @reclaimed: the other heaps have been asked for their unused memory
 *
 * It starts as zeroes.
 */
struct hmm_commit {
	struct hmm_lack lack;
	struct hmm_claim claim;
	bool reclaimed;
};

int hmm_commit_until_done(struct hmm_heap *heap, struct hmm_commit *commit,
			  int (*attempt)(void *arg), void *arg);

/* These want no lock to be held. */
void hmm_commit_end(struct hmm_heap *heap, struct hmm_commit *commit, bool failed);
vm_fault_t hmm_heap_fault(struct hmm_heap *heap, struct vm_fault *vmf);

#endif /* HMM_COMMIT_H */
