/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Holding a heap's lock in order to change where its blocks are.
 *
 * A change that the engine cannot make for want of memory answers -EAGAIN, and
 * has changed nothing.  Its caller then goes on like this, with the lock held:
 *
 *	hmm_retry_begin(client, &commit);
 *	do {
 *		err = attempt();
 *	} while (err == -EAGAIN && !(err = hmm_retry(heap, &commit, heap->store.lack)));
 *	hmm_retry_unlock(heap, &commit, err);
 */
#ifndef HMM_CHANGE_H
#define HMM_CHANGE_H

#include "client.h"
#include "memory/commit.h"
#include "memory/reclaim.h"
#include "snapshot.h"

/* These take the lock at a moment when no forked child needs the heap as it is. */
int hmm_lock_settled(struct hmm_heap *heap, bool killable);

/* Returns 0 or -EINTR. */
static __always_inline int hmm_lock_to_change_killable(struct hmm_heap *heap)
{
	if (hmm_lock_killable(&heap->lock))
		return -EINTR;
	if (likely(!heap->snapshot))
		return 0;
	hmm_unlock(&heap->lock);
	return hmm_lock_settled(heap, true);
}

static inline void hmm_lock_to_change(struct hmm_heap *heap)
{
	hmm_lock_settled(heap, false);
}

/* Drop the lock after anything that may have left memory unused. */
static __always_inline void hmm_unlock_changed(struct hmm_heap *heap)
{
	if (likely(heap->store.reclaim.due && !heap->engine.release.to))
		hmm_unlock(&heap->lock);
	else
		hmm_unlock_and_reclaim(&heap->store);
}

void hmm_let_others_in(struct hmm_heap *heap);
void hmm_retry_begin(struct hmm_client *client, struct hmm_commit *commit);
int hmm_retry(struct hmm_heap *heap, struct hmm_commit *commit, struct hmm_lack lack);
void hmm_retry_unlock(struct hmm_heap *heap, struct hmm_commit *commit, bool failed);

#endif /* HMM_CHANGE_H */
