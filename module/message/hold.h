/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Holds on shared blocks.  The caller holds the heap's lock. */
#ifndef HMM_HOLD_H
#define HMM_HOLD_H

#include "heap/block.h"

/**
 * DOC: Messages
 *
 * The block of a message has no owner.  It is shared, and is freed when the last hold
 * on it goes.  A hold is also the message itself, as one client is to get it, and is in
 * one place at a time:
 *
 *   a client's inbox     until it is received, or if it is loose, taken back
 *   a client's hand      until the client lets go, or becomes the block's owner
 *   the heap's jobs      until a worker takes it in hand, from where it may come back
 *   parked               a job, while its submitter has too many answers to read
 *   a client's watchers  a notice, without a block, until that client ends
 *   retained             until another takes its place
 *
 * Between two places it is detached, but never while the lock is dropped.  Every hold
 * that is not loose pins its block.
 */

/**
 * struct hmm_share - a shared block
 * @block: where it is
 * @holds: on it
 * @pins: how many of those pin it
 * @cgroup: that of the client that has shared it, and the key of its account; or NULL
 */
struct hmm_share {
	struct hmm_live block;
	u32 holds;
	u32 pins;
	struct mem_cgroup *cgroup;
};

/**
 * struct hmm_account - the blocks that have been shared from one cgroup
 * @node: among the heap's accounts
 * @cgroup: which; the account has a reference
 * @blocks: how many; it ends with the last
 * @pinned: granules of those that are pinned
 */
struct hmm_account {
	struct rb_node node;
	struct mem_cgroup *cgroup;
	u32 blocks;
	u32 pinned;
};

/**
 * struct hmm_hold - a message, and a hold on its block
 * @link: in an inbox's queue, the heap's jobs, a worker's, or a client's watchers
 * @aside: in an inbox's loose queue, or among its submitter's jobs
 * @node: in a client's hand, or among its watches
 * @share: or NULL if it has no block
 * @client: of a job, its submitter until that ends; of a notice, the watcher
 * @payer: a quota that counts the block besides the holder's, or NULL
 * @length: as in struct hmm_message
 * @tag: likewise
 * @sender: likewise
 * @lost: likewise
 * @count: how often its client has to let go; 0 unless it is in hand
 * @size: of the block, in granules
 * @kind: HMM_MESSAGE_*
 * @attempt: how often a job has been handed out
 * @published: rather than meant for one client
 * @loose: it waits in an inbox, and may be taken back
 */
struct hmm_hold {
	struct list_head link;
	struct list_head aside;
	struct rb_node node;
	struct hmm_share *share;
	struct hmm_client *client;
	struct hmm_quota *payer;
	u64 length;
	u64 tag;
	u64 sender;
	u64 lost;
	u64 count;
	u32 size;
	u8 kind;
	u8 attempt;
	bool published;
	bool loose;
};

/* The bytes of kernel memory that a hold takes, and so does a share or an account. */
#define HMM_PIECE_SIZE sizeof(struct hmm_hold)

int hmm_pool_fill(struct hmm_heap *heap, u32 pieces);
void hmm_pool_drain(struct hmm_heap *heap);

/* Make sure of so many @pieces for the next three.  Returns 0 or -EAGAIN. */
static inline int hmm_pool_reserve(struct hmm_heap *heap, u32 pieces)
{
	return likely(heap->mail.pooled >= pieces) ? 0 : hmm_pool_fill(heap, pieces);
}

/* The pieces that hmm_hold_share() may need. */
static inline u32 hmm_share_pieces(const struct hmm_client *client)
{
	return client->cgroup ? 3 : 2;
}

struct hmm_account *hmm_account_find(const struct hmm_mail *mail, const struct mem_cgroup *cgroup);

/* These make detached holds. */
struct hmm_hold *hmm_hold_new(struct hmm_heap *heap, struct hmm_share *share);
struct hmm_hold *hmm_hold_copy(struct hmm_heap *heap, const struct hmm_hold *from);
struct hmm_hold *hmm_hold_share(struct hmm_client *client, struct hmm_live block);

/* These take detached holds. */
void hmm_hold_charge(struct hmm_hold *hold, struct hmm_quota *payer);
void hmm_hold_put(struct hmm_heap *heap, struct hmm_hold *hold);
void hmm_hold_own(struct hmm_client *client, struct hmm_hold *hold);
void hmm_hand_add(struct hmm_client *client, struct hmm_hold *hold);

struct hmm_hold *hmm_hand_find(const struct hmm_client *client, ulong start);
struct hmm_hold *hmm_hand_twin(const struct hmm_inbox *inbox, const struct hmm_hold *hold);
void hmm_hand_remove(struct hmm_client *client, struct hmm_hold *hold);

static inline void hmm_pinned_add(struct hmm_mail *mail, const struct hmm_share *share, long size)
{
	mail->pinned += size;
	if (unlikely(share->cgroup))
		hmm_account_find(mail, share->cgroup)->pinned += size;
}

static inline void hmm_hold_pin(struct hmm_mail *mail, const struct hmm_hold *hold)
{
	if (hold->share && !hold->share->pins++)
		hmm_pinned_add(mail, hold->share, hold->size);
}

static inline void hmm_hold_unpin(struct hmm_mail *mail, const struct hmm_hold *hold)
{
	if (hold->share && !--hold->share->pins)
		hmm_pinned_add(mail, hold->share, -(long)hold->size);
}

/* Its payer pays no longer. */
static inline void hmm_hold_refund(struct hmm_hold *hold)
{
	if (unlikely(hold->payer))
		hmm_hold_charge(hold, NULL);
}

static inline u64 hmm_hold_offset(const struct hmm_heap *heap, const struct hmm_hold *hold)
{
	return hold->share ? hmm_payload(&heap->engine.shape, hold->share->block.start) : 0;
}

static inline void hmm_tally_add(struct hmm_tally *tally, const struct hmm_hold *hold)
{
	WRITE_ONCE(tally->blocks, tally->blocks + 1);
	tally->size += hold->size;
}

static inline void hmm_tally_sub(struct hmm_tally *tally, const struct hmm_hold *hold)
{
	WRITE_ONCE(tally->blocks, tally->blocks - 1);
	tally->size -= hold->size;
}

/* Less is pinned, or an inbox has changed in some other way that may let a message in. */
static inline void hmm_room_made(struct hmm_mail *mail)
{
	hmm_senders_wake(&mail->senders, &mail->senders.any);
}

#define hmm_trace_hold(event, heap, hold, to) do {					\
	if (trace_##event##_enabled())							\
		trace_##event((heap)->id, (hold)->sender, to, hmm_hold_offset(heap, hold),	\
			      (hold)->length, (hold)->tag);				\
} while (0)

#endif /* HMM_HOLD_H */
