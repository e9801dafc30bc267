// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "inbox.h"

static void loosen(struct hmm_mail *mail, struct hmm_inbox *inbox, struct hmm_hold *hold)
{
	if (!inbox->loose.blocks)
		list_add(&inbox->lending, &mail->lenders);
	list_add_tail(&hold->aside, &inbox->loose_queue);
	hmm_tally_add(&inbox->loose, hold);
	hmm_hold_unpin(mail, hold);
	mail->nr_loose++;
	hold->loose = true;
}

static void fasten(struct hmm_mail *mail, struct hmm_inbox *inbox, struct hmm_hold *hold)
{
	hold->loose = false;
	mail->nr_loose--;
	hmm_hold_pin(mail, hold);
	hmm_tally_sub(&inbox->loose, hold);
	list_del(&hold->aside);
	if (!inbox->loose.blocks)
		list_del(&inbox->lending);
}

/* Deliver a detached @hold, which may be taken back if it is @loose. */
void hmm_inbox_add(struct hmm_client *client, struct hmm_hold *hold, bool loose)
{
	struct hmm_inbox *inbox = &client->inbox;

	hmm_trace_hold(hmm_send, client->heap, hold, client->owner.id);
	hold->lost = inbox->untold;
	inbox->untold = 0;
	list_add_tail(&hold->link, &inbox->queue);
	hmm_tally_add(&inbox->waiting, hold);
	hmm_quota_add(client->owner.quota, hold->size);
	inbox->notices += hold->kind == HMM_MESSAGE_ENDED;
	if (loose)
		loosen(&client->heap->mail, inbox, hold);
	if (wq_has_sleeper(&inbox->readers))
		wake_up_interruptible(&inbox->readers);
	hmm_bell_ring(&inbox->sender.bell, EPOLLIN | EPOLLRDNORM);
}

/* Detach @hold, which is in the queue. */
void hmm_inbox_remove(struct hmm_client *client, struct hmm_hold *hold)
{
	struct hmm_inbox *inbox = &client->inbox;

	if (hold->loose)
		fasten(&client->heap->mail, inbox, hold);
	if (unlikely(hold->kind == HMM_MESSAGE_ENDED)) {
		rb_erase(&hold->node, &inbox->watches);
		inbox->notices--;
	}
	list_del(&hold->link);
	hmm_tally_sub(&inbox->waiting, hold);
	hmm_quota_add(client->owner.quota, -(s64)hold->size);
	hmm_hold_refund(hold);
	hmm_inbox_unblock(client);
}

/* @client does not get the published message that @hold is. */
void hmm_inbox_skip(struct hmm_client *client, const struct hmm_hold *hold)
{
	hmm_trace_hold(hmm_lose, client->heap, hold, client->owner.id);
	client->inbox.lost++;
	client->inbox.untold++;
}

/* @client loses its oldest loose message, of which the one after it tells. */
void hmm_inbox_take_back(struct hmm_client *client)
{
	struct hmm_inbox *inbox = &client->inbox;
	struct hmm_hold *hold = hmm_inbox_oldest_loose(client);

	hmm_trace_hold(hmm_lose, client->heap, hold, client->owner.id);
	inbox->lost++;
	if (list_is_last(&hold->link, &inbox->queue))
		inbox->untold += hold->lost + 1;
	else
		list_next_entry(hold, link)->lost += hold->lost + 1;
	hmm_inbox_remove(client, hold);
	hmm_hold_put(client->heap, hold);
}

/* @flags are HMM_INBOX_*. */
void hmm_inbox_set_flags(struct hmm_client *client, u32 flags)
{
	struct hmm_mail *mail = &client->heap->mail;
	struct hmm_inbox *inbox = &client->inbox;
	const u32 set = flags & ~inbox->flags, cleared = inbox->flags & ~flags;

	if (set & HMM_INBOX_SUBSCRIBED) {
		list_add_tail(&inbox->subscription, &mail->subscribers);
		mail->nr_subscribers++;
	} else if (cleared & HMM_INBOX_SUBSCRIBED) {
		list_del_init(&inbox->subscription);
		mail->nr_subscribers--;
	}
	if (inbox->loose.blocks && flags & HMM_INBOX_SUBSCRIBED)
		list_move(&inbox->lending, &mail->lenders);
	else if (inbox->loose.blocks)
		list_move_tail(&inbox->lending, &mail->lenders);
	mail->nr_workers += !!(set & HMM_INBOX_SERVES) - !!(cleared & HMM_INBOX_SERVES);
	WRITE_ONCE(inbox->flags, flags);
	hmm_inbox_unblock(client);
}
