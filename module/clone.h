/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_CLONE_H
#define HMM_CLONE_H

#include "lock.h"

/* Each returns an error pointer on failure, and wants none of the heap's locks to be held. */
struct hmm_heap *hmm_heap_clone(struct hmm_heap *from);
struct hmm_snapshot *hmm_snapshot_take(struct hmm_heap *heap);
struct hmm_heap *hmm_snapshot_open(struct hmm_heap *heap, struct hmm_snapshot *snapshot);

int hmm_snapshot_detach(struct hmm_heap *heap, bool killable);

/* Take the lock in order to change where blocks are.  Returns 0 or -EINTR. */
static __always_inline int hmm_lock_to_change_killable(struct hmm_heap *heap)
{
	if (hmm_lock_killable(heap))
		return -EINTR;
	if (unlikely(heap->snapshot) && hmm_snapshot_detach(heap, true)) {
		hmm_unlock(heap);
		return -EINTR;
	}
	return 0;
}

static inline void hmm_lock_to_change(struct hmm_heap *heap)
{
	hmm_lock(heap);
	if (heap->snapshot)
		hmm_snapshot_detach(heap, false);
}

#endif /* HMM_CLONE_H */
