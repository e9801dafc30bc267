/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Who has room for a message, and making room.  The caller holds the heap's lock. */
#ifndef HMM_ROOM_H
#define HMM_ROOM_H

#include "heap/change.h"
#include "inbox.h"
#include "memory/cap.h"

/**
 * DOC: Room
 *
 * A message needs a place in its inbox, and room in its reader's quota.  Beyond that
 * there are two rules, which keep readers that have stopped from filling the heap:
 *
 * A reader may pin no more than then remains unpinned.  So one reader gets up to half
 * of the heap, and the next half of the rest.  It can always have one block in hand
 * and one more.  This is checked when a block is to be pinned: for a loose message
 * when it is received, and for any other when it is sent.  The rule holds once more for a
 * sender's cgroup that has a limit, with the blocks that have come from there.
 *
 * What is loose may fill the rest, and is taken back when its room is needed, from the
 * reader that has most.  It may not fill memory, though, which others need as well.
 */

static inline bool hmm_has_place(const struct hmm_inbox *inbox)
{
	return inbox->waiting.blocks - inbox->notices + inbox->jobs.blocks < inbox->depth;
}

/* In granules. */
static inline u64 hmm_heap_room(const struct hmm_heap *heap)
{
	return min_t(u64, heap->engine.limit, READ_ONCE(hmm_cap) >> heap->engine.shape.shift);
}

bool hmm_leaves_memory(const struct hmm_heap *heap, struct mem_cgroup *cgroup, u64 own, u64 fresh);

/*
 * Whether a reader that pins @own granules leaves as many unpinned, if @fresh of them are
 * yet to be counted: in the heap, and in their sender's @cgroup, which may be NULL.
 */
static inline bool hmm_leaves_room(const struct hmm_heap *heap, struct mem_cgroup *cgroup,
				   u64 own, u64 fresh)
{
	return own + heap->mail.pinned + fresh <= hmm_heap_room(heap) &&
	       (likely(!cgroup) || hmm_leaves_memory(heap, cgroup, own, fresh));
}

/* Whether @client may pin the block of @share, which need not be shared yet. */
static __always_inline bool hmm_may_pin(const struct hmm_client *client,
					const struct hmm_share *share)
{
	const struct hmm_inbox *inbox = &client->inbox;
	const u64 coming = inbox->waiting.size - inbox->loose.size + inbox->jobs.size;
	const u64 size = share->block.size;

	if (!size || (!coming && inbox->held.blocks <= 1))
		return true;
	return hmm_leaves_room(client->heap, share->cgroup, coming + inbox->held.size + size,
			       share->pins ? 0 : size);
}

/* Whether @client has too much to read for @worker to add another answer. */
static inline bool hmm_is_behind(const struct hmm_client *client, const struct hmm_client *worker)
{
	const u64 firm = client->inbox.waiting.size - client->inbox.loose.size;

	return firm && !hmm_leaves_room(client->heap, worker->cgroup, firm, 0);
}

bool hmm_may_queue_tag(const struct hmm_client *client);
bool hmm_drop_oldest(struct hmm_client *client, ulong size);
bool hmm_relieve_quota(struct hmm_client *client);
bool hmm_offer(struct hmm_client *client, const struct hmm_hold *message, u32 *allowance);
void hmm_offer_retained(struct hmm_client *client);
int hmm_make_room(struct hmm_client *client, struct hmm_commit *commit, int err, u64 bytes);

/* The most messages that a publish takes back for one purpose, in one hold of the lock. */
#define HMM_ALLOWANCE 16

#endif /* HMM_ROOM_H */
