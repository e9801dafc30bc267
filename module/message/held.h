/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What a client can do with a block that it holds.  The caller holds the heap's lock. */
#ifndef HMM_HELD_H
#define HMM_HELD_H

#include "hold.h"

/**
 * struct hmm_found - a block that a client has named
 * @block: or HMM_NO_BLOCK
 * @owner: the client's or nobody's; NULL if it is shared
 * @hold: the client's, if it is shared; otherwise NULL
 */
struct hmm_found {
	struct hmm_live block;
	struct hmm_owner *owner;
	struct hmm_hold *hold;
};

/* As hmm_find(), but a shared block is found too if it is in @client's hand, and else -EPERM. */
static __always_inline int hmm_find_held(struct hmm_client *client, u64 offset,
					 struct hmm_found *found)
{
	int err = hmm_find(client, offset, &found->block, &found->owner);

	found->hold = NULL;
	if (likely(err != -EBUSY))
		return err;
	found->owner = NULL;
	found->hold = hmm_hand_find(client, found->block.start);
	return found->hold ? 0 : -EPERM;
}

static inline bool hmm_is_job(const struct hmm_hold *hold)
{
	return hold && hold->kind == HMM_MESSAGE_JOB;
}

int hmm_find_sole(struct hmm_client *client, u64 offset, struct hmm_live *block,
		  struct hmm_owner **owner);
void hmm_claim(struct hmm_client *client, struct hmm_live block);
void hmm_let_go(struct hmm_client *client, struct hmm_hold *hold);
int hmm_hold_again(struct hmm_client *client, u64 offset);
int hmm_hold_drop(struct hmm_client *client, u64 offset);

#endif /* HMM_HELD_H */
