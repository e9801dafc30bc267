/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Letters, and the holds on them.  The caller holds the heap's lock. */
#ifndef HMM_LETTER_H
#define HMM_LETTER_H

#include "heap/block.h"

struct hmm_letter *hmm_letter_alloc(struct hmm_heap *heap, u32 room);
void hmm_letter_seal(struct hmm_client *sender, struct hmm_letter *letter, struct hmm_live block);
void hmm_letter_deliver(struct hmm_client *to, struct hmm_letter *letter);
void hmm_letter_open(struct hmm_client *client);
void hmm_letter_end(struct hmm_heap *heap, struct hmm_letter *letter);

int hmm_letter_holders(const struct hmm_client *client, struct hmm_live block);
void hmm_letter_claim(struct hmm_client *client, struct hmm_live block);
int hmm_letter_let_go(struct hmm_client *client, struct hmm_live block);
int hmm_letter_free(struct hmm_client *client, struct hmm_live block);
int hmm_find_sole(struct hmm_client *client, u64 offset, struct hmm_live *block,
		  struct hmm_owner **owner);
void hmm_free_orphan(struct hmm_heap *heap, struct hmm_live block);
bool hmm_inbox_drop_one(struct hmm_client *client, struct hmm_live *orphan);

void hmm_inbox_unblock(struct hmm_client *client);
int hmm_inbox_subscribe(struct hmm_client *client, bool subscribed);

static inline struct hmm_client *hmm_inbox_client(struct hmm_inbox *inbox)
{
	return container_of(inbox, struct hmm_client, inbox);
}

#endif /* HMM_LETTER_H */
