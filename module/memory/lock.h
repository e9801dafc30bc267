/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A heap's lock, and the turns that are taken at holding it for long. */
#ifndef HMM_LOCK_H
#define HMM_LOCK_H

#include <linux/ktime.h>
#include <linux/mutex.h>
#include <linux/sched.h>

/**
 * DOC: Locking
 *
 * In order: mmap_lock, hmm_lock.turn, hmm_store.unmap_lock, hmm_lock.mutex, and
 * last i_mmap_rwsem or one of the spinlocks.  No task holds two heaps' mutexes.
 *
 * Every client of a heap waits for its lock, so the holder does nothing whose
 * length a client or a cgroup can choose.  It does not wait for memory, take a
 * page fault, or do work that grows with a request.  It drops the lock for
 * those: see op/slow.c.  The exceptions are a check, a clone and a change of fit,
 * which take turns and leave gaps, and the copy that a fork has put off.
 */

/**
 * struct hmm_lock - a heap's lock
 * @mutex: the lock itself
 * @waiting: tasks that wait for @mutex
 * @turn: held by the one call that may keep @mutex for long; guards @next_turn
 * @next_turn: when the next such call may begin
 */
struct hmm_lock {
	struct mutex mutex; /* see DOC: Locking */
	atomic_t waiting;
	struct mutex turn; /* likewise */
	ktime_t next_turn;
};

void hmm_lock_init(struct hmm_lock *lock);
int hmm_lock_contended(struct hmm_lock *lock, bool killable);
int hmm_turn_take(struct hmm_lock *lock);
void hmm_turn_end(struct hmm_lock *lock, ktime_t since);

/* Returns -EINTR if the caller is killed while it waits. */
static __always_inline int hmm_lock_killable(struct hmm_lock *lock)
{
	return likely(mutex_trylock(&lock->mutex)) ? 0 : hmm_lock_contended(lock, true);
}

static inline void hmm_lock(struct hmm_lock *lock)
{
	if (!mutex_trylock(&lock->mutex))
		hmm_lock_contended(lock, false);
}

static __always_inline void hmm_unlock(struct hmm_lock *lock)
{
	mutex_unlock(&lock->mutex);
}

static __always_inline void hmm_assert_locked(struct hmm_lock *lock)
{
	lockdep_assert_held(&lock->mutex);
}

/* Whether a holder that is between two steps of long work should let go for a moment. */
static inline bool hmm_lock_is_wanted(struct hmm_lock *lock)
{
	return atomic_read(&lock->waiting) || need_resched();
}

#endif /* HMM_LOCK_H */
