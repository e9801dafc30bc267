/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Who has room for a message, and making room.  The caller holds the heap's lock. */
#ifndef HMM_ROOM_H
#define HMM_ROOM_H

#include "heap/change.h"
#include "inbox.h"

/**
 * DOC: Room
 *
 * A message needs a place in its inbox, and room in its reader's quota.  Beyond that
 * there are two rules, which keep readers that have stopped from filling the heap:
 *
 * A reader may pin no more than then remains unpinned.  So one reader gets up to half
 * of the heap, and the next half of the rest.  It can always have one block in hand
 * and one more.  This is checked when a block is to be pinned: for a loose message
 * when it is received, and for any other when it is sent.  "The heap" is the room of the
 * block's sender, so a client that has little memory holds up only its own messages.
 *
 * What is loose may fill the rest, and is taken back when its room is needed, from the
 * reader that has most.  It may not fill memory, though, which others need as well.
 */

static inline bool hmm_has_place(const struct hmm_inbox *inbox)
{
	return inbox->waiting.blocks - inbox->notices + inbox->jobs.blocks < inbox->depth;
}

/* Whether @client may pin the block of @share, which need not be shared yet. */
static inline bool hmm_may_pin(const struct hmm_client *client, const struct hmm_share *share)
{
	const struct hmm_inbox *inbox = &client->inbox;
	const u64 coming = inbox->waiting.size - inbox->loose.size + inbox->jobs.size;
	const u64 size = share->block.size, pinned = client->heap->mail.pinned;

	if (!size || (!coming && inbox->held.blocks <= 1))
		return true;
	return coming + inbox->held.size + size + pinned + (share->pins ? 0 : size) <= share->room;
}

/* Whether the answers that wait for @client are as much as it may pin. */
static inline bool hmm_is_behind(const struct hmm_client *client)
{
	const struct hmm_inbox *inbox = &client->inbox;
	const u64 firm = inbox->waiting.size - inbox->loose.size;

	return firm && firm + client->heap->mail.pinned >= (inbox->answer_room ?: client->room);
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
