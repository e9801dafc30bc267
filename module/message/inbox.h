/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A client's queue of messages.  The caller holds the heap's lock. */
#ifndef HMM_INBOX_H
#define HMM_INBOX_H

#include "hold.h"

void hmm_inbox_add(struct hmm_client *client, struct hmm_hold *hold, bool loose);
void hmm_inbox_remove(struct hmm_client *client, struct hmm_hold *hold);
void hmm_inbox_skip(struct hmm_client *client, const struct hmm_hold *hold);
void hmm_inbox_take_back(struct hmm_client *client);
void hmm_inbox_set_flags(struct hmm_client *client, u32 flags);

static inline bool hmm_is_shut(const struct hmm_client *client)
{
	return READ_ONCE(client->inbox.flags) & HMM_INBOX_SHUT;
}

/* A place in @client's inbox is free, or it is no longer in anybody's way. */
static inline void hmm_inbox_unblock(struct hmm_client *client)
{
	hmm_senders_wake(&client->heap->mail.senders, &client->inbox.senders);
	hmm_room_made(&client->heap->mail);
}

static inline struct hmm_hold *hmm_inbox_oldest_loose(const struct hmm_client *client)
{
	return list_first_entry(&client->inbox.loose_queue, struct hmm_hold, aside);
}

#define hmm_for_each_subscriber(client, heap) \
	list_for_each_entry(client, &(heap)->mail.subscribers, inbox.subscription)

#endif /* HMM_INBOX_H */
