/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_RECLAIM_H
#define HMM_RECLAIM_H

#include "store.h"

int hmm_reclaim_init(void);
void hmm_reclaim_exit(void);
void hmm_reclaim_start(struct hmm_store *store);
void hmm_reclaim_stop(struct hmm_store *store);

/* These want no heap's locks to be held. */
bool hmm_reclaim_range(struct hmm_store *store, size_t first, size_t end);
void hmm_reclaim(struct hmm_store *store);
void hmm_reclaim_brought(struct hmm_store *store, u64 client, size_t first, size_t end);
void hmm_reclaim_after(struct hmm_store *store, u64 client);
int hmm_reclaim_keep(struct hmm_store *store, u64 bytes);
bool hmm_reclaim_all(const struct hmm_store *own);
bool hmm_reclaim_for_touch(const struct hmm_store *own);

void hmm_unlock_and_reclaim(struct hmm_store *store);

#endif /* HMM_RECLAIM_H */
