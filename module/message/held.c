// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "held.h"
#include "job.h"

/*
 * As hmm_find(), but a shared block that only @client holds, once, passes for its own.
 * The caller makes it so with hmm_claim(), when the operation can no longer be refused.
 */
int hmm_find_sole(struct hmm_client *client, u64 offset, struct hmm_live *block,
		  struct hmm_owner **owner)
{
	struct hmm_found found;
	int err = hmm_find_held(client, offset, &found);
	const struct hmm_hold *hold = found.hold;

	if (err)
		return err;
	if (hold && (hold->share->holds > 1 || hold->count > 1 || hmm_is_job(hold)))
		return -EBUSY;
	*block = found.block;
	*owner = found.owner ?: &client->owner;
	return 0;
}

void hmm_claim(struct hmm_client *client, struct hmm_live block)
{
	struct hmm_hold *hold = hmm_hand_find(client, block.start);

	if (hold) {
		hmm_hand_remove(client, hold);
		hmm_hold_own(client, hold);
	}
}

/* Let go, once, of a @hold in @client's hand. */
void hmm_let_go(struct hmm_client *client, struct hmm_hold *hold)
{
	if (hmm_is_job(hold)) {
		hmm_job_give_up(client, hold);
	} else if (!--hold->count) {
		hmm_hand_remove(client, hold);
		hmm_hold_put(client->heap, hold);
	}
}

/* As HMM_IOC_HOLD; -EAGAIN asks for another attempt. */
int hmm_hold_again(struct hmm_client *client, u64 offset)
{
	struct hmm_found found;
	struct hmm_hold *hold;
	int err = hmm_find_held(client, offset, &found);

	if (err)
		return err;
	if (found.hold && !hmm_is_job(found.hold)) {
		found.hold->count++;
		return 0;
	}
	if (!found.hold && found.owner != &client->owner)
		return -EPERM;
	if (hmm_pool_reserve(client->heap, hmm_share_pieces(client)))
		return -EAGAIN;
	if (found.hold) {
		hmm_hand_add(client, hmm_hold_copy(client->heap, found.hold));
		return 0;
	}
	hold = hmm_hold_share(client, found.block);
	if (!hold)
		return -EAGAIN;
	hold->sender = client->owner.id;
	hmm_hand_add(client, hold);
	hold->count++;
	return 0;
}

/* As HMM_HOLD_DROP.  A block that was held again and has gone nowhere is its owner's again. */
int hmm_hold_drop(struct hmm_client *client, u64 offset)
{
	struct hmm_found found;
	int err = hmm_find_held(client, offset, &found);
	struct hmm_hold *hold = found.hold;

	if (err)
		return err;
	if (hmm_is_job(hold)) {
		hold = hmm_hand_twin(&client->inbox, hold);
		if (!hold)
			return -EBUSY;
	}
	if (hold && hold->count == 2 && hold->share->holds == 1 && !hold->published &&
	    !client->read_only)
		hmm_claim(client, found.block);
	else if (hold)
		hmm_let_go(client, hold);
	else if (found.owner == &client->owner)
		hmm_block_free(client->heap, found.owner, found.block);
	else
		return -EPERM;
	hmm_report(client->heap);
	return 0;
}
