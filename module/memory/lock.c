// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Waiting for a heap's lock, and taking turns at holding it for long.
 *
 * A mutex is fair by the number of holds, not by their length, so a client that
 * repeated a long check would leave the others one operation between two checks.
 * After a long hold that made somebody wait, the next one must wait in its turn.
 */
#include <linux/hrtimer.h>
#include <linux/sched/signal.h>

#include "lock.h"

/* The gap after a long hold, as a multiple of its length. */
#define GAP_FACTOR 2

void hmm_lock_init(struct hmm_lock *lock)
{
	mutex_init(&lock->mutex);
	mutex_init(&lock->turn);
}

int hmm_lock_contended(struct hmm_lock *lock, bool killable)
{
	int err = 0;

	atomic_inc(&lock->waiting);
	if (killable)
		err = mutex_lock_killable(&lock->mutex);
	else
		mutex_lock(&lock->mutex);
	atomic_dec(&lock->waiting);
	return err;
}

/* Get the right to hold the heap's lock for long.  Returns 0 or -EINTR. */
int hmm_turn_take(struct hmm_lock *lock)
{
	if (mutex_lock_killable(&lock->turn))
		return -EINTR;
	while (ktime_before(ktime_get(), lock->next_turn)) {
		if (fatal_signal_pending(current)) {
			mutex_unlock(&lock->turn);
			return -EINTR;
		}
		set_current_state(TASK_KILLABLE);
		schedule_hrtimeout(&lock->next_turn, HRTIMER_MODE_ABS);
	}
	return 0;
}

/* Called before dropping the lock, which has been held @since. */
void hmm_turn_end(struct hmm_lock *lock, ktime_t since)
{
	ktime_t now = ktime_get();

	if (atomic_read(&lock->waiting))
		lock->next_turn = ktime_add(now, GAP_FACTOR * ktime_sub(now, since));
	mutex_unlock(&lock->turn);
}
