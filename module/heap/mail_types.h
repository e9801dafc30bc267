/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The state that messages add to a heap and to a client; the code is in message/.
 * The heap's lock guards all of it, though waiters read some counts without.
 */
#ifndef HMM_MAIL_TYPES_H
#define HMM_MAIL_TYPES_H

#include <linux/rbtree.h>

#include "hmm_ioctl.h"
#include "wake.h"

/* Some messages, and the granules of their blocks. */
struct hmm_tally {
	u32 blocks;
	u64 size;
};

/**
 * struct hmm_mail - a heap's messages
 * @pinned: granules of the shared blocks that taking messages back would not free
 * @accounts: struct hmm_account, by cgroup
 * @nr_loose: messages that may be taken back
 * @lenders: the inboxes that have such, subscribers first
 * @subscribers: the inboxes that publishing reaches
 * @nr_subscribers: how many
 * @retained: the message that each new subscriber gets first, or NULL
 * @jobs: those that wait for a worker, the next one first
 * @nr_jobs: how many
 * @nr_parked: the jobs that wait with their submitters instead
 * @nr_workers: clients that serve
 * @workers: threads that sleep until a job comes; one is woken for each
 * @job_bell: for poll(); rings for a job that finds none of @workers
 * @senders: that wait for room
 * @pool: memory for holds and shares
 * @pooled: pieces in it
 */
struct hmm_mail {
	ulong pinned;
	struct rb_root accounts;
	ulong nr_loose;
	struct list_head lenders;
	struct list_head subscribers;
	u32 nr_subscribers;
	struct hmm_hold *retained;
	struct list_head jobs;
	ulong nr_jobs;
	ulong nr_parked;
	u32 nr_workers;
	wait_queue_head_t workers;
	struct hmm_bell job_bell;
	struct hmm_senders senders;
	union hmm_piece *pool;
	u32 pooled;
};

/**
 * struct hmm_inbox - a client's messages; the lists and trees are of struct hmm_hold
 * @depth: places in it, for @waiting and for the answers to @jobs
 * @flags: HMM_INBOX_*
 * @queue: what it has yet to receive, oldest first
 * @waiting: the sum of that
 * @notices: how many of them are notices, which take no place
 * @loose_queue: those of @queue that may be taken back
 * @loose: the sum of that
 * @hand: the blocks that it holds but does not own, by start
 * @held: the sum of that
 * @working: the jobs in @hand, in the order in which it got them
 * @submitted: its own jobs that have no answer yet
 * @jobs: the sum of that
 * @parked: those of them that are kept from workers until it has received something
 * @nr_parked: how many
 * @watches: the notices that it has asked for and not yet received, by client
 * @watchers: others' notices of its own end
 * @lost: published messages that have skipped it or been taken back
 * @untold: those of them that came after all of @queue
 * @subscription: in the heap's list of subscribers, or empty
 * @lending: in the heap's list of lenders, while @loose_queue is not empty
 * @readers: threads that sleep until a message comes; one is woken for each
 * @senders: struct hmm_sender that have found no place in this inbox
 * @sender: its client's own
 */
struct hmm_inbox {
	u32 depth;
	u32 flags;
	struct list_head queue;
	struct hmm_tally waiting;
	u32 notices;
	struct list_head loose_queue;
	struct hmm_tally loose;
	struct rb_root hand;
	struct hmm_tally held;
	struct list_head working;
	struct list_head submitted;
	struct hmm_tally jobs;
	struct list_head parked;
	u32 nr_parked;
	struct rb_root watches;
	struct list_head watchers;
	u64 lost;
	u64 untold;
	struct list_head subscription;
	struct list_head lending;
	wait_queue_head_t readers;
	struct list_head senders;
	struct hmm_sender sender;
};

static inline void hmm_mail_init(struct hmm_mail *mail, struct hmm_lock *lock)
{
	INIT_LIST_HEAD(&mail->lenders);
	INIT_LIST_HEAD(&mail->subscribers);
	INIT_LIST_HEAD(&mail->jobs);
	init_waitqueue_head(&mail->workers);
	hmm_bell_init(&mail->job_bell);
	hmm_senders_init(&mail->senders, lock);
}

static inline void hmm_inbox_init(struct hmm_inbox *inbox)
{
	inbox->depth = HMM_DEPTH_DEFAULT;
	INIT_LIST_HEAD(&inbox->queue);
	INIT_LIST_HEAD(&inbox->loose_queue);
	INIT_LIST_HEAD(&inbox->working);
	INIT_LIST_HEAD(&inbox->submitted);
	INIT_LIST_HEAD(&inbox->parked);
	INIT_LIST_HEAD(&inbox->watchers);
	INIT_LIST_HEAD(&inbox->subscription);
	init_waitqueue_head(&inbox->readers);
	INIT_LIST_HEAD(&inbox->senders);
	INIT_LIST_HEAD(&inbox->sender.link);
	hmm_bell_init(&inbox->sender.bell);
}

#endif /* HMM_MAIL_TYPES_H */
