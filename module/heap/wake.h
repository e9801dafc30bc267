/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Waking pollers, and senders that wait for room.  The caller holds the heap's lock. */
#ifndef HMM_WAKE_H
#define HMM_WAKE_H

#include <linux/poll.h>
#include <linux/workqueue.h>

#include "memory/lock.h"

/* A wait queue that a client can make as long as it likes, and so may need a worker to wake it. */
struct hmm_bell {
	wait_queue_head_t wait;
	struct work_struct work;
};

/**
 * struct hmm_sender - a client that may find no room for a message
 * @link: in the list that it waits on
 * @list: which that is, or NULL while it may try; poll() reads it without the lock
 * @wakes: how often it has been woken
 * @bell: rings then, and for each message that the client gets
 */
struct hmm_sender {
	struct list_head link;
	const struct list_head *list;
	u64 wakes;
	struct hmm_bell bell;
};

/**
 * struct hmm_senders - a heap's senders that wait for more than one inbox
 * @any: those that any new room in the heap may help
 * @waking: those that are about to be woken
 * @work: wakes the rest of @waking, a few for each hold of @lock
 * @lock: the heap's
 */
struct hmm_senders {
	struct list_head any;
	struct list_head waking;
	struct work_struct work;
	struct hmm_lock *lock;
};

void hmm_bell_init(struct hmm_bell *bell);
void hmm_bell_ring_waiters(struct hmm_bell *bell, __poll_t events);
void hmm_senders_init(struct hmm_senders *senders, struct hmm_lock *lock);
void hmm_sender_block(struct hmm_senders *senders, struct hmm_sender *own, struct list_head *list);
void hmm_senders_wake_list(struct hmm_senders *senders, struct list_head *list);

/* This needs no lock. */
static inline void hmm_bell_ring(struct hmm_bell *bell, __poll_t events)
{
	if (wq_has_sleeper(&bell->wait))
		hmm_bell_ring_waiters(bell, events);
}

static inline void hmm_senders_wake(struct hmm_senders *senders, struct list_head *list)
{
	if (!list_empty(list))
		hmm_senders_wake_list(senders, list);
}

#endif /* HMM_WAKE_H */
