/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Taking a heap's lock.  See DOC: Locking in heap.h. */
#ifndef HMM_LOCK_H
#define HMM_LOCK_H

#include <linux/sched.h>

#include "heap.h"

int hmm_lock_contended(struct hmm_heap *heap, bool killable);
int hmm_turn_take(struct hmm_heap *heap);
void hmm_turn_end(struct hmm_heap *heap, ktime_t since);

/* Returns -EINTR if the caller is killed while it waits. */
static __always_inline int hmm_lock_killable(struct hmm_heap *heap)
{
	return likely(mutex_trylock(&heap->lock)) ? 0 : hmm_lock_contended(heap, true);
}

static inline void hmm_lock(struct hmm_heap *heap)
{
	if (!mutex_trylock(&heap->lock))
		hmm_lock_contended(heap, false);
}

static __always_inline void hmm_unlock(struct hmm_heap *heap)
{
	mutex_unlock(&heap->lock);
}

/* Whether a holder that is between two steps of long work should let go for a moment. */
static inline bool hmm_lock_is_wanted(struct hmm_heap *heap)
{
	return atomic_read(&heap->waiting) || need_resched();
}

#endif /* HMM_LOCK_H */
