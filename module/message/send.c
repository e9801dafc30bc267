// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Sending and publishing.  Each checks everything, gets its memory, and only then delivers. */
#include "calls.h"
#include "heap/change.h"
#include "letter.h"
#include "trace.h"

/* A full inbox, within this file, where -EAGAIN asks for another attempt. */
#define FULL (-ENOBUFS)

/**
 * struct sending - one call
 * @client: the sender
 * @args: what it asks for
 * @publish: to all subscribers, not to one client
 * @block: that @args sends, or HMM_NO_BLOCK
 * @held: the sender does not own it, but is its last holder
 * @crowded: with it, messages would take more than half of the heap's limit
 * @released: that @args releases
 * @releaser: its owner, or NULL if it is a letter's
 */
struct sending {
	struct hmm_client *client;
	const struct hmm_send_args *args;
	bool publish;
	struct hmm_live block;
	bool held;
	bool crowded;
	struct hmm_live released;
	struct hmm_owner *releaser;
};

static int find_released(struct sending *s)
{
	int err;

	if (s->args->release == s->args->offset)
		return -EINVAL;
	err = hmm_find(s->client, s->args->release, &s->released, &s->releaser);
	if (err != -EBUSY)
		return err;
	s->releaser = NULL;
	return min(hmm_letter_holders(s->client, s->released), 0);
}

static void release(const struct sending *s)
{
	if (s->releaser)
		hmm_block_free(s->client->heap, s->releaser, s->released);
	else
		hmm_letter_free(s->client, s->released);
}

static int find_blocks(struct sending *s)
{
	const struct hmm_shape *shape = &s->client->heap->engine.shape;
	struct hmm_owner *owner;
	int err = s->args->release ? find_released(s) : 0;

	if (err)
		return err;
	s->block = HMM_NO_BLOCK;
	s->held = false;
	if (!s->args->offset)
		return s->args->length ? -EMSGSIZE : 0;
	err = hmm_find_sole(s->client, s->args->offset, &s->block, &owner);
	if (err)
		return err;
	if (owner != &s->client->owner)
		return -EPERM;
	if (unlikely(s->client->inbox.shared.blocks))
		s->held = hmm_letter_holders(s->client, s->block) > 0;
	return s->args->length > hmm_usable(shape, s->block.size) ? -EMSGSIZE : 0;
}

static bool is_crowded(const struct sending *s)
{
	const struct hmm_heap *heap = s->client->heap;
	const ulong overhead = heap->post.overhead >> heap->engine.shape.shift;
	const ulong more = s->held ? 0 : s->block.size;

	return heap->post.blocks.size + overhead + more > heap->engine.limit / 2;
}

/*
 * A reader can always have one block in hand and the next on its way.  Beyond that,
 * one reader gets a quarter of the heap and all together a half, so that readers
 * which have stopped, or never let go, do not fill it.
 */
static bool is_full(const struct sending *s, const struct hmm_inbox *inbox)
{
	/* A sender that is among the readers has such a block in its tally already. */
	const bool counted = s->held && inbox == &s->client->inbox;
	const ulong more = counted ? 0 : s->block.size;
	const ulong pinned = (ulong)inbox->waiting.size + inbox->shared.size + more;

	if (!inbox->waiting.blocks && (inbox->shared.blocks - counted <= 1 || !s->block.size))
		return false;
	return inbox->waiting.blocks >= inbox->depth || s->crowded ||
	       (s->block.size && pinned > s->client->heap->engine.limit / 4);
}

/* Whether @to can take the message.  @leaving is the quota that stops paying for it, or NULL. */
static int has_room(const struct sending *s, const struct hmm_client *to,
		    const struct hmm_quota *leaving)
{
	const struct hmm_quota *quota = to->owner.quota;

	if (is_full(s, &to->inbox))
		return FULL;
	if (s->block.size && quota != leaving && !hmm_quota_allows(quota, s->block.size))
		return -EDQUOT;
	return 0;
}

/*
 * @to has no room, for the reason @err.  If waiting can help, have poll() say when
 * to try again, and return FULL.
 */
static int await_room(const struct sending *s, struct hmm_client *to, int err)
{
	struct hmm_post *post = &to->heap->post;
	struct hmm_quota *quota = to->owner.quota;

	if (err == FULL) {
		hmm_sender_block(post, &s->client->inbox, &to->inbox.senders);
	} else if (s->publish && s->block.size <= quota->limit) {
		hmm_sender_block(post, &s->client->inbox, &post->blocked);
		quota->awaited = &post->blocked;
	} else {
		return err;
	}
	return FULL;
}

/* Get a letter with @room for so many holds, and move the block into it.  NULL if it cannot yet. */
static struct hmm_letter *write_letter(const struct sending *s, u32 room, struct hmm_quota *payer)
{
	struct hmm_heap *heap = s->client->heap;
	struct hmm_engine *e = &heap->engine;
	struct hmm_letter *letter;

	if (s->block.size && hmm_engine_relabel(e, s->block, HMM_LABEL_NOBODY))
		return NULL;
	letter = hmm_letter_alloc(heap, room);
	if (!letter) {
		if (s->block.size && !s->held)
			hmm_engine_relabel(e, s->block, s->client->owner.label);
		return NULL;
	}
	letter->length = s->args->length;
	letter->tag = s->args->tag;
	letter->published = s->publish;
	letter->payer = hmm_quota_get(payer);
	if (s->held)
		hmm_letter_let_go(s->client, s->block);
	else if (s->block.size)
		hmm_owner_sub(&s->client->owner, s->block);
	hmm_letter_seal(s->client, letter, s->block);
	return letter;
}

static void deliver(const struct sending *s, struct hmm_client *to, struct hmm_letter *letter)
{
	trace_hmm_send(to->heap->id, letter->sender, to->owner.id, s->args->offset, letter->length,
		       letter->tag);
	hmm_letter_deliver(to, letter);
}

static int try_send(const struct sending *s)
{
	struct hmm_quota *own = s->client->owner.quota;
	struct hmm_letter *letter;
	struct hmm_client *to;
	int err;

	to = hmm_client_find(s->client->heap, s->args->client);
	if (!to)
		return -ESRCH;
	err = has_room(s, to, own);
	if (err)
		return await_room(s, to, err);

	/* A quota that both share pays once. */
	letter = write_letter(s, 1, own == to->owner.quota ? NULL : own);
	if (!letter)
		return -EAGAIN;
	deliver(s, to, letter);
	return 1;
}

/* Count @granules against a quota, or stop, without waking anybody. */
static void pretend(struct hmm_quota *quota, long granules)
{
	if (quota)
		quota->used += granules;
}

/* Whether every subscriber can take the message.  Several may share a quota. */
static int all_have_room(const struct sending *s)
{
	struct list_head *subscribers = &s->client->heap->post.subscribers;
	struct hmm_client *to = NULL;
	struct hmm_inbox *inbox;
	int err = 0;

	pretend(s->client->owner.quota, -s->block.size);
	list_for_each_entry(inbox, subscribers, subscription) {
		to = hmm_inbox_client(inbox);
		err = has_room(s, to, NULL);
		if (err)
			break;
		pretend(to->owner.quota, s->block.size);
	}
	list_for_each_entry_continue_reverse(inbox, subscribers, subscription)
		pretend(hmm_inbox_client(inbox)->owner.quota, -s->block.size);
	pretend(s->client->owner.quota, s->block.size);
	return err ? await_room(s, to, err) : 0;
}

static int try_publish(const struct sending *s)
{
	struct hmm_heap *heap = s->client->heap;
	struct hmm_letter *letter;
	struct hmm_inbox *inbox;
	int err = s->args->flags & HMM_PUBLISH_ALL ? all_have_room(s) : 0;

	if (err)
		return err;
	letter = write_letter(s, max(heap->post.nr_subscribers, 1U), NULL);
	if (!letter)
		return -EAGAIN;

	list_for_each_entry(inbox, &heap->post.subscribers, subscription) {
		struct hmm_client *to = hmm_inbox_client(inbox);

		if (has_room(s, to, NULL)) {
			inbox->lost++;
			trace_hmm_lose(heap->id, letter->sender, to->owner.id, s->args->offset,
				       letter->length, letter->tag);
		} else {
			deliver(s, to, letter);
		}
	}
	if (letter->holders)
		return letter->holders;
	hmm_letter_end(heap, letter);
	if (s->block.size)
		hmm_free_orphan(heap, s->block);
	return 0;
}

static int try_either(struct sending *s)
{
	int ret = find_blocks(s);

	if (ret)
		return ret;
	s->crowded = is_crowded(s);
	ret = s->publish ? try_publish(s) : try_send(s);
	if (ret >= 0 && s->args->release)
		release(s);
	return ret;
}

/* Drops the lock, as it must before it lets go of the commit. */
static noinline int send_slowly(struct sending *s)
{
	struct hmm_heap *heap = s->client->heap;
	struct hmm_commit commit;
	int ret;

	hmm_retry_begin(s->client, &commit);
	while ((ret = try_either(s)) == -EAGAIN && !(ret = hmm_retry(heap, &commit)))
		;
	heap->failed += ret == -ENOMEM;
	hmm_retry_unlock(heap, &commit, false);
	return ret;
}

/* Returns the number of inboxes that the message has reached. */
int hmm_send(struct hmm_client *client, const struct hmm_send_args *args, bool publish)
{
	struct sending sending = { .client = client, .args = args, .publish = publish };
	int ret;

	if (args->pad || args->flags & ~(publish ? HMM_PUBLISH_ALL : 0) ||
	    (publish && args->client))
		return -EINVAL;
	hmm_client_use(client);
	if (hmm_lock_to_change_killable(client->heap))
		return -EINTR;
	ret = try_either(&sending);
	if (unlikely(ret == -EAGAIN))
		ret = send_slowly(&sending);
	else
		hmm_unlock_changed(client->heap);
	return ret == FULL ? -EAGAIN : ret;
}
