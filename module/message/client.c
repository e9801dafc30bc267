// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What a client asks of messages besides passing them, and what its end does to them. */
#include "calls.h"
#include "held.h"
#include "job.h"
#include "room.h"

#define INBOX_FLAGS (HMM_INBOX_SUBSCRIBED | HMM_INBOX_LATEST | HMM_INBOX_SERVES)

/* Repeat @attempt, which moves no block, under the lock while it lacks memory. */
static int run(struct hmm_client *client, int (*attempt)(struct hmm_client *, const void *),
	       const void *arg)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_commit commit;
	int ret;

	hmm_client_use(client);
	if (hmm_lock_killable(&heap->lock))
		return -EINTR;
	hmm_retry_begin(client, &commit);
	while ((ret = attempt(client, arg)) == -EAGAIN) {
		ret = hmm_make_room(client, &commit, ret, 0);
		if (ret)
			break;
	}
	heap->failed += ret == -ENOMEM;
	hmm_retry_unlock(heap, &commit, false);
	return ret;
}

static int try_hold(struct hmm_client *client, const void *offset)
{
	return hmm_hold_again(client, *(const u64 *)offset);
}

int hmm_hold(struct hmm_client *client, u64 offset)
{
	return run(client, try_hold, &offset);
}

int hmm_unhold(struct hmm_client *client, u64 offset)
{
	int err;

	hmm_client_use(client);
	if (hmm_lock_to_change_killable(client->heap))
		return -EINTR;
	err = hmm_hold_drop(client, offset);
	hmm_unlock_changed(client->heap);
	return err;
}

static int shut(struct hmm_client *client)
{
	struct hmm_inbox *inbox = &client->inbox;
	struct hmm_heap *heap = client->heap;

	hmm_client_use(client);
	if (hmm_lock_to_change_killable(heap))
		return -EINTR;
	hmm_inbox_set_flags(client, HMM_INBOX_SHUT);
	WRITE_ONCE(inbox->sender.wakes, inbox->sender.wakes + 1);
	while (hmm_mail_drop_one(client, false))
		hmm_let_others_in(heap);
	hmm_unlock_changed(heap);
	return 0;
}

static int try_set_inbox(struct hmm_client *client, const void *arg)
{
	const struct hmm_inbox_args *args = arg;
	const bool joins = args->flags & ~client->inbox.flags & HMM_INBOX_SUBSCRIBED;
	struct hmm_mail *mail = &client->heap->mail;

	if (hmm_is_shut(client))
		return -ESHUTDOWN;
	if (joins && mail->nr_subscribers == HMM_SUBSCRIBERS_MAX)
		return -EUSERS;
	if (joins && mail->retained && hmm_pool_reserve(client->heap, 1))
		return -EAGAIN;
	client->inbox.depth = args->depth ?: HMM_DEPTH_DEFAULT;
	hmm_inbox_set_flags(client, args->flags);
	if (joins && mail->retained)
		hmm_offer_retained(client);
	return 0;
}

int hmm_set_inbox(struct hmm_client *client, const struct hmm_inbox_args *args)
{
	const bool shuts = args->flags == HMM_INBOX_SHUT;
	int err;

	if (args->depth > HMM_DEPTH_MAX || (args->flags & ~INBOX_FLAGS && !shuts))
		return -EINVAL;
	err = shuts ? shut(client) : run(client, try_set_inbox, args);
	/* Its other threads may now have jobs to wait for, or nothing any more. */
	if (!err && args->flags & (HMM_INBOX_SERVES | HMM_INBOX_SHUT)) {
		wake_up_interruptible_all(&client->inbox.readers);
		wake_up_interruptible_all(&client->inbox.sender.bell.wait);
	}
	return err;
}

static int compare_watched(const void *id, const struct rb_node *node)
{
	return hmm_order(*(const u64 *)id, rb_entry(node, struct hmm_hold, node)->sender);
}

static bool watched_less(struct rb_node *a, const struct rb_node *b)
{
	return compare_watched(&rb_entry(a, struct hmm_hold, node)->sender, b) < 0;
}

/* The notice is made now, so that nothing can fail when it is due. */
static int try_watch(struct hmm_client *client, const void *arg)
{
	const u64 id = *(const u64 *)arg;
	struct hmm_heap *heap = client->heap;
	struct hmm_client *watched;
	struct hmm_hold *notice;

	if (hmm_is_shut(client))
		return -ESHUTDOWN;
	if (rb_find(&id, &client->inbox.watches, compare_watched))
		return 0;
	if (hmm_pool_reserve(heap, 1))
		return -EAGAIN;
	notice = hmm_hold_new(heap, NULL);
	notice->kind = HMM_MESSAGE_ENDED;
	notice->client = client;
	notice->sender = id;
	notice->length = 0;
	notice->tag = 0;
	rb_add(&notice->node, &client->inbox.watches, watched_less);
	watched = hmm_client_find(heap, id);
	if (watched && !hmm_is_shut(watched))
		list_add_tail(&notice->link, &watched->inbox.watchers);
	else
		hmm_inbox_add(client, notice, false);
	return 1;
}

int hmm_watch(struct hmm_client *client, u64 id)
{
	if (id == client->owner.id)
		return -EINVAL;
	return hmm_client_id_is_known(id) ? run(client, try_watch, &id) : -ESRCH;
}

/* @client is ending, and can no longer be found.  True if that may free a block. */
bool hmm_mail_close(struct hmm_client *client)
{
	struct hmm_inbox *inbox = &client->inbox;

	list_del_init(&inbox->sender.link);
	hmm_inbox_set_flags(client, 0);
	return inbox->waiting.blocks || inbox->held.blocks || inbox->jobs.blocks;
}

/* One step of that, for its @hand too or not; false at the end.  Its watchers hear last. */
bool hmm_mail_drop_one(struct hmm_client *client, bool hand)
{
	struct hmm_inbox *inbox = &client->inbox;
	struct hmm_heap *heap = client->heap;
	struct hmm_hold *hold;

	if (!list_empty(&inbox->submitted)) {
		hmm_job_cancel(heap, list_first_entry(&inbox->submitted, struct hmm_hold, aside));
	} else if (hand && !list_empty(&inbox->working)) {
		/* Each goes to the front, so the last goes first. */
		hmm_job_give_up(client, list_last_entry(&inbox->working, struct hmm_hold, link));
	} else if (!list_empty(&inbox->queue)) {
		hold = list_first_entry(&inbox->queue, struct hmm_hold, link);
		hmm_inbox_remove(client, hold);
		hmm_hold_put(heap, hold);
	} else if (hand && !RB_EMPTY_ROOT(&inbox->hand)) {
		hold = rb_entry(inbox->hand.rb_node, struct hmm_hold, node);
		hmm_hand_remove(client, hold);
		hmm_hold_put(heap, hold);
	} else if (!RB_EMPTY_ROOT(&inbox->watches)) {
		hold = rb_entry(inbox->watches.rb_node, struct hmm_hold, node);
		rb_erase(&hold->node, &inbox->watches);
		list_del(&hold->link);
		hmm_hold_put(heap, hold);
	} else if (!list_empty(&inbox->watchers)) {
		hold = list_first_entry(&inbox->watchers, struct hmm_hold, link);
		list_del(&hold->link);
		hmm_inbox_add(hold->client, hold, false);
	} else {
		hmm_pool_drain(heap);
		return false;
	}
	return true;
}

/* The heap will have no more clients. */
void hmm_mail_end(struct hmm_heap *heap)
{
	hmm_lock_to_change(heap);
	if (heap->mail.retained)
		hmm_hold_put(heap, heap->mail.retained);
	heap->mail.retained = NULL;
	hmm_pool_drain(heap);
	hmm_unlock(&heap->lock);
}
