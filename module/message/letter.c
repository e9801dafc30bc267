// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A letter's way from its sender through the inboxes to its end.  See DOC: Messages. */
#include <linux/poll.h>

#include "letter.h"

/* A letter with @room for so many holds, or NULL if the heap has to be supplied first. */
struct hmm_letter *hmm_letter_alloc(struct hmm_heap *heap, u32 room)
{
	struct hmm_letter *letter = NULL;

	if (room == 1)
		swap(letter, heap->post.spare);
	if (!letter)
		letter = hmm_env_zalloc(&heap->store.env, hmm_letter_size(room));
	if (letter)
		letter->room = room;
	return letter;
}

/* The sender's quota pays no longer. */
static inline void refund(struct hmm_letter *letter)
{
	if (likely(!letter->payer))
		return;
	hmm_quota_add(letter->payer, -letter->block.size);
	hmm_quota_put(letter->payer);
	letter->payer = NULL;
}

static void tally_add(struct hmm_tally *tally, struct hmm_live block)
{
	WRITE_ONCE(tally->blocks, tally->blocks + 1);
	tally->size += block.size;
}

static void tally_sub(struct hmm_tally *tally, struct hmm_live block)
{
	WRITE_ONCE(tally->blocks, tally->blocks - 1);
	tally->size -= block.size;
}

static bool letter_less(struct rb_node *a, const struct rb_node *b)
{
	return hmm_letter_compare(&rb_entry(a, struct hmm_letter, node)->block.start, b) < 0;
}

/* Put @block into @letter.  Unless it is none, it has nobody's label, and @sender has let go. */
void hmm_letter_seal(struct hmm_client *sender, struct hmm_letter *letter, struct hmm_live block)
{
	struct hmm_post *post = &sender->heap->post;

	letter->block = block;
	letter->sender = sender->owner.id;
	post->overhead += hmm_letter_size(letter->room);
	if (!block.size)
		return;
	hmm_quota_add(letter->payer, block.size);
	tally_add(&post->blocks, block);
	rb_add(&letter->node, &post->letters, letter_less);
}

/* @letter has no holder.  Its block, if it has one, is the caller's to deal with. */
void hmm_letter_end(struct hmm_heap *heap, struct hmm_letter *letter)
{
	refund(letter);
	heap->post.overhead -= hmm_letter_size(letter->room);
	if (letter->block.size) {
		rb_erase(&letter->node, &heap->post.letters);
		tally_sub(&heap->post.blocks, letter->block);
	}
	if (letter->room == 1)
		swap(letter, heap->post.spare);
	if (letter)
		hmm_env_free(&heap->store.env, letter, hmm_letter_size(letter->room));
}

/* @client's hold on @letter has gone.  Returns the block if that was the last one. */
static struct hmm_live letter_put(struct hmm_client *client, struct hmm_letter *letter)
{
	const struct hmm_live block = letter->block;

	hmm_quota_add(client->owner.quota, -block.size);
	if (--letter->holders)
		return HMM_NO_BLOCK;
	hmm_letter_end(client->heap, letter);
	return block;
}

/* Put a sealed @letter into the inbox of @to, which has room for it. */
void hmm_letter_deliver(struct hmm_client *to, struct hmm_letter *letter)
{
	struct hmm_hold *hold = &letter->holds[letter->holders++];
	struct hmm_inbox *inbox = &to->inbox;

	hold->letter = letter;
	hold->lost = inbox->lost - inbox->lost_before;
	inbox->lost_before = inbox->lost;
	list_add_tail(&hold->link, &inbox->queue);
	tally_add(&inbox->waiting, letter->block);
	hmm_quota_add(to->owner.quota, letter->block.size);
	hmm_inbox_wake(inbox, EPOLLIN | EPOLLRDNORM);
}

/* @client's inbox has more room, or is no longer in anybody's way. */
void hmm_inbox_unblock(struct hmm_client *client)
{
	if (list_empty(&client->inbox.senders) && list_empty(&client->heap->post.blocked))
		return;
	hmm_senders_wake(&client->inbox.senders);
	hmm_senders_wake(&client->heap->post.blocked);
}

/* Returns 0 or -EUSERS.  Unsubscribing cannot fail. */
int hmm_inbox_subscribe(struct hmm_client *client, bool subscribed)
{
	struct list_head *subscription = &client->inbox.subscription;
	struct hmm_post *post = &client->heap->post;

	if (subscribed && list_empty(subscription)) {
		if (post->nr_subscribers == HMM_SUBSCRIBERS_MAX)
			return -EUSERS;
		list_add_tail(subscription, &post->subscribers);
		post->nr_subscribers++;
	} else if (!subscribed && !list_empty(subscription)) {
		list_del_init(subscription);
		post->nr_subscribers--;
	}
	return 0;
}

static struct hmm_hold *dequeue(struct hmm_inbox *inbox)
{
	struct hmm_hold *hold = list_first_entry(&inbox->queue, struct hmm_hold, link);

	list_del(&hold->link);
	tally_sub(&inbox->waiting, hold->letter->block);
	return hold;
}

/* @client has the last hold on @letter, and becomes the owner of its block. */
static void take_over(struct hmm_client *client, struct hmm_letter *letter)
{
	struct hmm_live block = letter_put(client, letter);

	/* This cannot fail, since the block has a label. */
	hmm_engine_relabel(&client->heap->engine, block, client->owner.label);
	hmm_owner_add(&client->owner, block);
}

static struct hmm_hold *hold_of(const struct rb_node *node)
{
	return rb_entry(node, struct hmm_hold, node);
}

static int hold_compare(const void *start, const struct rb_node *node)
{
	return hmm_order(*(const ulong *)start, hold_of(node)->letter->block.start);
}

static bool hold_less(struct rb_node *a, const struct rb_node *b)
{
	return hold_compare(&hold_of(a)->letter->block.start, b) < 0;
}

/* @client has been told of the first letter in its queue. */
void hmm_letter_open(struct hmm_client *client)
{
	struct hmm_inbox *inbox = &client->inbox;
	struct hmm_hold *hold = dequeue(inbox);
	struct hmm_letter *letter = hold->letter;

	refund(letter);
	if (!letter->block.size) {
		letter_put(client, letter);
	} else if (!letter->published && !client->read_only) {
		take_over(client, letter);
	} else {
		rb_add(&hold->node, &inbox->received, hold_less);
		tally_add(&inbox->shared, letter->block);
	}
	hmm_inbox_unblock(client);
}

static struct hmm_letter *remove_received(struct hmm_client *client, struct rb_node *node)
{
	struct hmm_inbox *inbox = &client->inbox;
	struct hmm_letter *letter = hold_of(node)->letter;

	rb_erase(node, &inbox->received);
	tally_sub(&inbox->shared, letter->block);
	hmm_inbox_unblock(client);
	return letter;
}

static struct rb_node *find_received(const struct hmm_client *client, struct hmm_live block)
{
	return rb_find(&block.start, &client->inbox.received, hold_compare);
}

/* How many clients hold a letter's @block; or -EPERM, unless @client has received it. */
int hmm_letter_holders(const struct hmm_client *client, struct hmm_live block)
{
	const struct rb_node *node = find_received(client, block);

	return node ? hold_of(node)->letter->holders : -EPERM;
}

/* If the writable @client is the last holder of @block, and not its owner, make it the owner. */
void hmm_letter_claim(struct hmm_client *client, struct hmm_live block)
{
	struct rb_node *node = find_received(client, block);

	if (node)
		take_over(client, remove_received(client, node));
}

/*
 * Drop @client's hold on a letter's @block.  Returns -EPERM unless it has received
 * the letter; or else 1 if the caller now has to free the block, and 0 if not.
 */
int hmm_letter_let_go(struct hmm_client *client, struct hmm_live block)
{
	struct rb_node *node = find_received(client, block);

	if (!node)
		return -EPERM;
	return !!letter_put(client, remove_received(client, node)).size;
}

/*
 * Drop one hold of a client that is going; false if it has none.  @orphan becomes
 * the block that the caller has to free, or HMM_NO_BLOCK.
 */
bool hmm_inbox_drop_one(struct hmm_client *client, struct hmm_live *orphan)
{
	struct hmm_inbox *inbox = &client->inbox;

	if (!list_empty(&inbox->queue))
		*orphan = letter_put(client, dequeue(inbox)->letter);
	else if (!RB_EMPTY_ROOT(&inbox->received))
		*orphan = letter_put(client, remove_received(client, inbox->received.rb_node));
	else
		return false;
	return true;
}

/*
 * As hmm_find(), but a letter's block that only @client holds passes for its own.  The
 * caller makes it so with hmm_letter_claim(), once the operation can no longer be refused.
 */
int hmm_find_sole(struct hmm_client *client, u64 offset, struct hmm_live *block,
		struct hmm_owner **owner)
{
	int ret = hmm_find(client, offset, block, owner);

	if (ret == -EBUSY)
		ret = hmm_letter_holders(client, *block);
	return ret > 1 ? -EBUSY : min(ret, 0);
}

/* Free a block whose letter has ended. */
void hmm_free_orphan(struct hmm_heap *heap, struct hmm_live block)
{
	hmm_owner_add(&heap->nobody, block);
	hmm_block_free(heap, &heap->nobody, block);
}

/* As hmm_letter_let_go(), and free the block if need be, before an hmm_report(). */
int hmm_letter_free(struct hmm_client *client, struct hmm_live block)
{
	struct hmm_heap *heap = client->heap;
	int ret = hmm_letter_let_go(client, block);

	if (ret <= 0)
		return ret;
	hmm_owner_add(&heap->nobody, block);
	hmm_block_drop(heap, &heap->nobody, block);
	return 0;
}
