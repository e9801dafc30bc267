/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_COMMIT_H
#define HMM_COMMIT_H

#include "store.h"

/**
 * struct hmm_commit - the memory that one operation gets, over all its attempts
 * @client: the id of the one that it is for
 * @claim: keeps what has been committed so far
 * @reclaimed: the heaps have been asked for their unused memory
 */
struct hmm_commit {
	u64 client;
	struct hmm_claim claim;
	bool reclaimed;
};

/* These want no heap's locks to be held. */
int hmm_commit_lack(struct hmm_store *store, struct hmm_commit *commit, struct hmm_lack lack,
		    void **spare);
void hmm_commit_end(struct hmm_store *store, struct hmm_commit *commit, bool failed);
vm_fault_t hmm_store_fault(struct hmm_store *store, struct vm_fault *vmf, u64 client);

#endif /* HMM_COMMIT_H */
