/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_TIDY_H
#define HMM_TIDY_H

#include "snapshot.h"

int hmm_tidy_init(void);
void hmm_tidy_exit(void);
void hmm_tidy_work(struct work_struct *work);

/* These want no lock to be held. */
bool hmm_tidy_segments(struct hmm_heap *heap, size_t first, size_t end);
void hmm_tidy(struct hmm_heap *heap);

void hmm_unlock_and_tidy(struct hmm_heap *heap);

/* Drop the lock after anything that may have left memory unused. */
static __always_inline void hmm_unlock_changed(struct hmm_heap *heap)
{
	if (likely(heap->tidy_due && !heap->engine.release.to))
		hmm_unlock(heap);
	else
		hmm_unlock_and_tidy(heap);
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

#endif /* HMM_TIDY_H */
