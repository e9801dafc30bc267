// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "room.h"

/* Bare tags take only kernel memory.  A long queue of them counts as if that lay in the heap. */
bool hmm_may_queue_tag(const struct hmm_client *client)
{
	const struct hmm_engine *e = &client->heap->engine;
	const u64 queued = client->inbox.waiting.blocks;
	const u64 size = (queued + 1) * HMM_PIECE_SIZE >> e->shape.shift;

	return queued < HMM_DEPTH_DEFAULT ||
	       (size <= e->limit / 2 && hmm_quota_allows(client->owner.quota, size));
}

/* The bytes of all that @client awaits and holds. */
static u64 weight_of(const struct hmm_client *client)
{
	const struct hmm_inbox *inbox = &client->inbox;

	return hmm_bytes(&client->heap->engine.shape, inbox->waiting.size + inbox->held.size) +
	       inbox->waiting.blocks * HMM_PIECE_SIZE;
}

/* Of the readers with loose messages, or @blocks, and with @quota unless that is NULL. */
static struct hmm_client *heaviest(struct hmm_heap *heap, const struct hmm_quota *quota,
				   bool blocks)
{
	struct hmm_client *client, *found = NULL;
	u32 seen = 0;

	list_for_each_entry(client, &heap->mail.lenders, inbox.lending) {
		if ((client->inbox.loose.size || !blocks) &&
		    (!quota || client->owner.quota == quota) &&
		    (!found || weight_of(client) > weight_of(found)))
			found = client;
		/* Only former subscribers can make the list longer. */
		if (++seen == HMM_SUBSCRIBERS_MAX)
			break;
	}
	return found;
}

static bool affords(const struct hmm_client *client, ulong size)
{
	return size ? hmm_quota_allows(client->owner.quota, size) : hmm_may_queue_tag(client);
}

static void drop_oldest(struct hmm_client *client, ulong size)
{
	for (u32 i = 0; i < HMM_ALLOWANCE && client->inbox.loose.blocks; i++) {
		if (hmm_has_place(&client->inbox) && affords(client, size))
			break;
		hmm_inbox_take_back(client);
	}
}

/* A reader that has stopped must not use up a quota that it shares with @client. */
static void even_out(struct hmm_client *client, const struct hmm_hold *message, u32 *allowance)
{
	const struct hmm_quota *quota = client->owner.quota;

	while (*allowance && !hmm_quota_allows(quota, message->size)) {
		struct hmm_client *other = heaviest(client->heap, quota, true);

		--*allowance;
		if (!other || weight_of(other) <= weight_of(client) ||
		    hmm_inbox_oldest_loose(other)->share == message->share)
			break;
		hmm_inbox_take_back(other);
	}
}

/* Give a subscriber a loose copy of @message, from one piece, or count a loss.  True if it has. */
bool hmm_offer(struct hmm_client *client, const struct hmm_hold *message, u32 *allowance)
{
	const bool latest = client->inbox.flags & HMM_INBOX_LATEST;
	const struct hmm_quota *quota = client->owner.quota;
	bool fits = !quota || message->size <= quota->limit;

	if (fits && latest)
		drop_oldest(client, message->size);
	fits = fits && (latest || hmm_has_place(&client->inbox));
	if (fits && quota && message->size && refcount_read(&quota->ref) > 1)
		even_out(client, message, allowance);
	fits = fits && affords(client, message->size);
	if (fits)
		hmm_inbox_add(client, hmm_hold_copy(client->heap, message), true);
	else
		hmm_inbox_skip(client, message);
	return fits;
}

/* The bytes that taking everything back would free: in the heap, or in @memory as well. */
static u64 loose_bytes(const struct hmm_heap *heap, bool memory)
{
	return hmm_bytes(&heap->engine.shape, heap->shared.size - heap->mail.pinned) +
	       (memory ? heap->mail.nr_loose * HMM_PIECE_SIZE : 0);
}

/* Take messages back until so many @bytes of those are free.  False if it has freed none. */
static bool take_back(struct hmm_heap *heap, u64 bytes, bool memory)
{
	u64 freed = 0;

	while (freed < bytes && loose_bytes(heap, memory) && !fatal_signal_pending(current)) {
		struct hmm_client *client = heaviest(heap, NULL, !memory);
		const u64 before = loose_bytes(heap, memory);

		if (!client)
			break;
		hmm_inbox_take_back(client);
		freed += before - loose_bytes(heap, memory);
		hmm_let_others_in(heap);
	}
	hmm_store_offer(&heap->store, NULL, 0);
	return freed;
}

/**
 * hmm_make_room() - hmm_retry(), and if that is not enough, take messages back
 * @heap: its lock may be dropped meanwhile
 * @commit: from hmm_retry_begin()
 * @err: the attempt's: -EAGAIN, or -ENOMEM if the heap is at its limit
 * @bytes: how many more of the heap's the attempt needs
 *
 * No reader loses a message to a request that is larger than all that could be freed.
 *
 * Return: 0 if another attempt is worth making, -ENOMEM, or -EINTR.
 */
int hmm_make_room(struct hmm_heap *heap, struct hmm_commit *commit, int err, u64 bytes)
{
	const struct hmm_engine *e = &heap->engine;

	if (err == -ENOMEM) {
		const u64 unused = hmm_bytes(&e->shape, e->limit - e->live_size);

		return bytes <= unused + loose_bytes(heap, false) && take_back(heap, 1, false) ?
		       0 : -ENOMEM;
	}
	err = hmm_retry(heap, commit);
	bytes = max_t(u64, bytes, HMM_SEGMENT_SIZE);
	if (err != -ENOMEM || bytes > loose_bytes(heap, true) || !take_back(heap, bytes, true))
		return err;
	commit->reclaimed = false;
	return 0;
}
