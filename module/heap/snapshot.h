/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_SNAPSHOT_H
#define HMM_SNAPSHOT_H

#include "lock.h"

/* Each returns an error pointer on failure, and wants none of the heap's locks to be held. */
struct hmm_snapshot *hmm_snapshot_take(struct hmm_heap *heap);
struct hmm_heap *hmm_snapshot_open(struct hmm_heap *heap, struct hmm_snapshot *snapshot);

void hmm_snapshot_detach(struct hmm_heap *heap);

/* The caller is about to change where blocks are.  This may drop the lock for a while. */
static __always_inline void hmm_before_change(struct hmm_heap *heap)
{
	while (unlikely(heap->snapshot))
		hmm_snapshot_detach(heap);
}

/* Returns 0 or -EINTR. */
static __always_inline int hmm_lock_to_change_killable(struct hmm_heap *heap)
{
	if (hmm_lock_killable(heap))
		return -EINTR;
	hmm_before_change(heap);
	return 0;
}

static inline void hmm_lock_to_change(struct hmm_heap *heap)
{
	hmm_lock(heap);
	hmm_before_change(heap);
}

#endif /* HMM_SNAPSHOT_H */
