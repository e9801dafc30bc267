/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The state that messages add to a heap and to a client.  The heap's lock guards all of it. */
#ifndef HMM_POST_H
#define HMM_POST_H

#include <linux/list.h>
#include <linux/rbtree.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "engine/state.h"

/**
 * DOC: Messages
 *
 * A message is a letter: a block, or none, with a length and a tag.  Each client
 * that it has reached has a hold on it, first in its inbox's queue, and then among
 * the blocks that it has received.  The block is freed when the last hold goes.
 *
 * The engine sees only a block with nobody's label.  What tells that from a
 * persistent block is the heap's tree of letters.  A client that can write becomes
 * the owner, and the letter is gone, when it receives a block that was sent to it,
 * or changes a published one that it alone still holds.
 */

/* Some blocks, and their granules. */
struct hmm_tally {
	u32 blocks;
	u32 size;
};

/**
 * struct hmm_post - a heap's messages
 * @letters: those that have a block, by its start
 * @blocks: of those letters
 * @overhead: bytes of kernel memory in all letters
 * @subscribers: struct hmm_inbox
 * @nr_subscribers: how many
 * @blocked: inboxes of senders that have found a quota, or more than one inbox, full
 * @spare: a letter with one hold, kept to save allocating the next
 */
struct hmm_post {
	struct rb_root letters;
	struct hmm_tally blocks;
	size_t overhead;
	struct list_head subscribers;
	u32 nr_subscribers;
	struct list_head blocked;
	struct hmm_letter *spare;
};

/**
 * struct hmm_inbox - a client's messages
 * @queue: holds on the letters that it has yet to receive, oldest first
 * @waiting: what is in @queue; poll() reads the count without the lock
 * @depth: the most letters in @queue
 * @received: holds on the blocks that it has received, by start
 * @shared: what is in @received
 * @lost: published messages that have skipped it
 * @lost_before: what @lost was when the latest letter arrived
 * @subscription: in the heap's list of subscribers, or empty
 * @senders: inboxes of senders that have found only this one full
 * @blocked: in such a list, or in the heap's, while its client waits to send
 * @blocked_on: which list that is, or NULL; poll() reads it without the lock
 * @wait: for a letter, and for @blocked_on to become NULL
 * @wake: wakes @wait when that is more than one step
 */
struct hmm_inbox {
	struct list_head queue;
	struct hmm_tally waiting;
	u32 depth;
	struct rb_root received;
	struct hmm_tally shared;
	u64 lost;
	u64 lost_before;
	struct list_head subscription;
	struct list_head senders;
	struct list_head blocked;
	const struct list_head *blocked_on;
	wait_queue_head_t wait;
	struct work_struct wake;
};

/* wake.c */
void hmm_inbox_wake_work(struct work_struct *work);
void hmm_inbox_wake(struct hmm_inbox *inbox, __poll_t events);
void hmm_sender_block(struct hmm_post *post, struct hmm_inbox *own, struct list_head *list);
void hmm_senders_wake(struct list_head *list);

static inline void hmm_post_init(struct hmm_post *post)
{
	INIT_LIST_HEAD(&post->subscribers);
	INIT_LIST_HEAD(&post->blocked);
}

static inline void hmm_inbox_init(struct hmm_inbox *inbox)
{
	INIT_LIST_HEAD(&inbox->queue);
	inbox->depth = HMM_DEPTH_DEFAULT;
	INIT_LIST_HEAD(&inbox->subscription);
	INIT_LIST_HEAD(&inbox->senders);
	INIT_LIST_HEAD(&inbox->blocked);
	init_waitqueue_head(&inbox->wait);
	INIT_WORK(&inbox->wake, hmm_inbox_wake_work);
}

/**
 * struct hmm_hold - one client's hold on a letter
 * @link: in its queue
 * @node: among the blocks that it has received
 * @letter: of which it is part
 * @lost: as in struct hmm_message
 */
struct hmm_hold {
	union {
		struct list_head link;
		struct rb_node node;
	};
	struct hmm_letter *letter;
	u64 lost;
};

/**
 * struct hmm_letter - a message
 * @node: in the heap's tree, if it has a block
 * @block: or HMM_NO_BLOCK
 * @length: as in struct hmm_message
 * @tag: likewise
 * @sender: likewise
 * @payer: the sender's quota, against which a sent block counts until it is received
 * @holders: holds that have not gone
 * @room: entries in @holds
 * @published: rather than sent to one client
 * @holds: one for each inbox that it has reached
 */
struct hmm_letter {
	struct rb_node node;
	struct hmm_live block;
	u64 length;
	u64 tag;
	u64 sender;
	struct hmm_quota *payer;
	u32 holders;
	u16 room;
	bool published;
	struct hmm_hold holds[];
};

static inline size_t hmm_letter_size(u32 room)
{
	return sizeof(struct hmm_letter) + room * sizeof(struct hmm_hold);
}

/* For rb_find(). */
static inline int hmm_order(ulong a, ulong b)
{
	return (a > b) - (a < b);
}

static inline int hmm_letter_compare(const void *start, const struct rb_node *node)
{
	return hmm_order(*(const ulong *)start,
			 rb_entry(node, struct hmm_letter, node)->block.start);
}

/* Whether the block at @start, which has nobody's label, is a letter's. */
static inline bool hmm_is_letter(const struct hmm_post *post, ulong start)
{
	return rb_find(&start, &post->letters, hmm_letter_compare);
}

#endif /* HMM_POST_H */
