// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "memory/sysmem.h"
#include "room.h"

/* Whatever the reader pins might have come from @cgroup, as far as that has sent so much. */
bool hmm_leaves_memory(const struct hmm_heap *heap, struct mem_cgroup *cgroup, u64 own, u64 fresh)
{
	const struct hmm_account *account = hmm_account_find(&heap->mail, cgroup);
	const u64 pinned = (account ? account->pinned : 0) + fresh;

	return min(own, pinned) + pinned <= hmm_cgroup_limit(cgroup) >> heap->engine.shape.shift;
}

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

/* A reader keeps its last message unless that frees a block: it may be the retained one. */
static bool lends_memory(const struct hmm_client *client, const struct hmm_client *needy)
{
	const struct hmm_share *oldest = hmm_inbox_oldest_loose(client)->share;

	return client->inbox.loose.blocks > 1 || (oldest && !oldest->pins);
}

static bool lends_blocks(const struct hmm_client *client, const struct hmm_client *needy)
{
	return client->inbox.loose.size && lends_memory(client, needy);
}

static bool lends_quota(const struct hmm_client *client, const struct hmm_client *needy)
{
	return client != needy && client->inbox.loose.size &&
	       client->owner.quota == needy->owner.quota;
}

/* Of the readers that have loose messages, and whose loss @helps the @needy client. */
static struct hmm_client *heaviest(const struct hmm_client *needy,
				   bool (*helps)(const struct hmm_client *client,
						 const struct hmm_client *needy))
{
	struct hmm_client *client, *found = NULL;
	u32 seen = 0;

	list_for_each_entry(client, &needy->heap->mail.lenders, inbox.lending) {
		if (helps(client, needy) && (!found || weight_of(client) > weight_of(found)))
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

/* Make way for @size granules in an inbox for the newest.  False if there is more to do. */
bool hmm_drop_oldest(struct hmm_client *client, ulong size)
{
	const struct hmm_quota *quota = client->owner.quota;
	const struct hmm_inbox *inbox = &client->inbox;

	/* An old message is better than none. */
	if (size && quota && quota->used - inbox->loose.size + size > quota->limit)
		return true;
	for (u32 i = 0; inbox->loose.blocks; i++) {
		if (hmm_has_place(inbox) && affords(client, size))
			break;
		if (i == HMM_ALLOWANCE)
			return false;
		hmm_inbox_take_back(client);
	}
	return true;
}

/* Take one message back from another reader that shares @client's quota.  False if none has any. */
bool hmm_relieve_quota(struct hmm_client *client)
{
	struct hmm_client *other = heaviest(client, lends_quota);

	if (other)
		hmm_inbox_take_back(other);
	return other;
}

/* A reader that has stopped must not use up a quota that it shares with @client. */
static void even_out(struct hmm_client *client, const struct hmm_hold *message, u32 *allowance)
{
	const struct hmm_quota *quota = client->owner.quota;

	while (*allowance && !hmm_quota_allows(quota, message->size)) {
		struct hmm_client *other = heaviest(client, lends_quota);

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

/*
 * For a new subscriber.  The heap pins the block, so taking this back would gain nothing.
 * It is loose all the same for a reader that may not pin it, which then cannot receive it.
 */
void hmm_offer_retained(struct hmm_client *client)
{
	const struct hmm_hold *message = client->heap->mail.retained;
	const bool latest = client->inbox.flags & HMM_INBOX_LATEST;
	const bool loose = latest || (message->share && !hmm_may_pin(client, message->share));

	if ((latest || hmm_has_place(&client->inbox)) && affords(client, message->size))
		hmm_inbox_add(client, hmm_hold_copy(client->heap, message), loose);
	else
		hmm_inbox_skip(client, message);
}

/* The bytes that taking everything back would free: in the heap, or in @memory as well. */
static u64 loose_bytes(const struct hmm_heap *heap, bool memory)
{
	return hmm_bytes(&heap->engine.shape, heap->shared.size - heap->mail.pinned) +
	       (memory ? heap->mail.nr_loose * HMM_PIECE_SIZE : 0);
}

/* Take messages back until so many @bytes of those are free.  False if it has freed none. */
static bool take_back(const struct hmm_client *needy, u64 bytes, bool memory)
{
	struct hmm_heap *heap = needy->heap;
	u64 freed = 0;

	while (freed < bytes && loose_bytes(heap, memory) && !fatal_signal_pending(current)) {
		struct hmm_client *client = heaviest(needy, memory ? lends_memory : lends_blocks);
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

/* Whether @bytes would fit in a @room of so many granules, if everything were taken back. */
static bool could_fit(const struct hmm_heap *heap, u64 bytes, ulong room)
{
	const struct hmm_engine *e = &heap->engine;
	const ulong firm = e->live_size - (heap->shared.size - heap->mail.pinned);

	return !bytes || (room > firm && bytes <= hmm_bytes(&e->shape, room - firm));
}

/* Likewise, under the cap.  Which of the other blocks the caller's cgroup pays for is not known. */
static bool could_commit(const struct hmm_heap *heap, u64 bytes)
{
	return could_fit(heap, bytes, hmm_heap_room(heap)) && hmm_cgroup_could_hold(bytes);
}

/*
 * Whether what is loose has a quarter of @client's memory already, and so should make
 * way for @bytes before the heap grows: no page fault could take it back.
 */
static bool is_crowded(const struct hmm_client *client, u64 bytes)
{
	const u64 memory = min(hmm_cgroup_limit(client->cgroup), READ_ONCE(hmm_cap));
	const u64 loose = loose_bytes(client->heap, false);

	return loose / 2 > bytes && loose > memory / 4;
}

/* The caller is about to be charged, and need not be where @client was made. */
static void update_cgroup(struct hmm_client *client)
{
	struct mem_cgroup *before = client->cgroup;

	client->cgroup = hmm_cgroup_tightest();
	if (client->cgroup != before)
		hmm_room_made(&client->heap->mail);
	mem_cgroup_put(before);
}

/**
 * hmm_make_room() - hmm_retry(), and if that is not enough, take messages back
 * @client: whose request it is; its heap's lock may be dropped meanwhile
 * @commit: from hmm_retry_begin()
 * @err: the attempt's: -EAGAIN, or -ENOMEM if the heap is at its limit
 * @bytes: of the block that the attempt needs, or 0
 *
 * No reader loses a message to a request that is larger than all that could be free.
 *
 * Return: 0 if another attempt is worth making, -ENOMEM, or -EINTR.
 */
int hmm_make_room(struct hmm_client *client, struct hmm_commit *commit, int err, u64 bytes)
{
	struct hmm_heap *heap = client->heap;
	const struct hmm_lack lack = heap->store.lack;
	const ulong limit = heap->engine.limit;

	if (err == -ENOMEM)
		return could_fit(heap, bytes, limit) && take_back(client, 1, false) ? 0 : -ENOMEM;
	update_cgroup(client);
	if (lack.end && is_crowded(client, bytes) && could_commit(heap, bytes) &&
	    take_back(client, 1, false))
		return 0;
	err = hmm_retry(heap, commit, lack);
	if (err != -ENOMEM || loose_bytes(heap, true) < HMM_SEGMENT_SIZE ||
	    !could_commit(heap, bytes) || !take_back(client, HMM_SEGMENT_SIZE, true))
		return err;
	commit->reclaimed = false;
	return 0;
}
