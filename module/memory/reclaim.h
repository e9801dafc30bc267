/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_RECLAIM_H
#define HMM_RECLAIM_H

#include "heap/snapshot.h"

int hmm_reclaim_init(void);
void hmm_reclaim_exit(void);
void hmm_reclaim_work(struct work_struct *work);

/* These want no lock to be held. */
bool hmm_reclaim_range(struct hmm_heap *heap, size_t first, size_t end);
void hmm_reclaim(struct hmm_heap *heap);

void hmm_unlock_and_reclaim(struct hmm_heap *heap);

/* Drop the lock after anything that may have left memory unused. */
static __always_inline void hmm_unlock_changed(struct hmm_heap *heap)
{
	if (likely(heap->reclaim_due && !heap->engine.release.to))
		hmm_unlock(heap);
	else
		hmm_unlock_and_reclaim(heap);
}

/* Between two steps of a long change. */
static inline void hmm_let_others_in(struct hmm_heap *heap)
{
	if (hmm_lock_is_wanted(heap)) {
		hmm_unlock_changed(heap);
		cond_resched();
		hmm_lock_to_change(heap);
	}
}

#endif /* HMM_RECLAIM_H */
