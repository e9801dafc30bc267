// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "hold.h"
#include "memory/sysmem.h"

/* Pieces that the pool keeps, besides one for each subscriber. */
#define POOL_SIZE 64

union hmm_piece {
	union hmm_piece *next;
	struct hmm_account account;
	struct hmm_share share;
	struct hmm_hold hold;
};

static void piece_put(struct hmm_heap *heap, void *memory)
{
	struct hmm_mail *mail = &heap->mail;
	union hmm_piece *piece = memory;

	if (unlikely(mail->pooled >= POOL_SIZE + mail->nr_subscribers)) {
		hmm_env_free(&heap->store.env, piece, HMM_PIECE_SIZE);
		return;
	}
	piece->next = mail->pool;
	mail->pool = piece;
	mail->pooled++;
}

static union hmm_piece *piece_get(struct hmm_mail *mail)
{
	union hmm_piece *piece = mail->pool;

	mail->pool = piece->next;
	mail->pooled--;
	return piece;
}

int hmm_pool_fill(struct hmm_heap *heap, u32 pieces)
{
	while (heap->mail.pooled < pieces) {
		void *piece = hmm_env_zalloc(&heap->store.env, HMM_PIECE_SIZE);

		if (!piece)
			return -EAGAIN;
		piece_put(heap, piece);
	}
	return 0;
}

void hmm_pool_drain(struct hmm_heap *heap)
{
	while (heap->mail.pooled)
		hmm_env_free(&heap->store.env, piece_get(&heap->mail), HMM_PIECE_SIZE);
}

static int compare_cgroup(const void *cgroup, const struct rb_node *node)
{
	return hmm_order((ulong)cgroup, (ulong)rb_entry(node, struct hmm_account, node)->cgroup);
}

static bool account_less(struct rb_node *a, const struct rb_node *b)
{
	return compare_cgroup(rb_entry(a, struct hmm_account, node)->cgroup, b) < 0;
}

struct hmm_account *hmm_account_find(const struct hmm_mail *mail, const struct mem_cgroup *cgroup)
{
	return rb_entry_safe(rb_find(cgroup, &mail->accounts, compare_cgroup),
			     struct hmm_account, node);
}

static noinline void account_get(struct hmm_mail *mail, struct mem_cgroup *cgroup)
{
	struct hmm_account *account = hmm_account_find(mail, cgroup);

	if (!account) {
		account = &piece_get(mail)->account;
		*account = (struct hmm_account){ .cgroup = hmm_cgroup_get(cgroup) };
		rb_add(&account->node, &mail->accounts, account_less);
	}
	account->blocks++;
}

static noinline void account_put(struct hmm_heap *heap, struct mem_cgroup *cgroup)
{
	struct hmm_account *account = hmm_account_find(&heap->mail, cgroup);

	if (--account->blocks)
		return;
	rb_erase(&account->node, &heap->mail.accounts);
	piece_put(heap, account);
	mem_cgroup_put(cgroup);
}

/* A plain message on @share, which may be NULL.  The caller says what it is to tell. */
struct hmm_hold *hmm_hold_new(struct hmm_heap *heap, struct hmm_share *share)
{
	struct hmm_hold *hold = &piece_get(&heap->mail)->hold;

	hold->share = share;
	hold->payer = NULL;
	hold->count = 0;
	hold->size = share ? share->block.size : 0;
	hold->kind = HMM_MESSAGE_PLAIN;
	hold->attempt = 0;
	hold->published = false;
	hold->loose = false;
	if (share)
		share->holds++;
	hmm_hold_pin(&heap->mail, hold);
	return hold;
}

struct hmm_hold *hmm_hold_copy(struct hmm_heap *heap, const struct hmm_hold *from)
{
	struct hmm_hold *hold = hmm_hold_new(heap, from->share);

	hold->length = from->length;
	hold->tag = from->tag;
	hold->sender = from->sender;
	hold->published = from->published;
	return hold;
}

/* Make a shared block of one that @client owns.  NULL means -EAGAIN. */
struct hmm_hold *hmm_hold_share(struct hmm_client *client, struct hmm_live block)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_share *share;

	if (hmm_engine_relabel(&heap->engine, block, HMM_LABEL_SHARED))
		return NULL;
	hmm_owner_sub(&client->owner, block);
	hmm_owner_add(&heap->shared, block);
	share = &piece_get(&heap->mail)->share;
	*share = (struct hmm_share){ .block = block, .cgroup = client->cgroup };
	if (unlikely(share->cgroup))
		account_get(&heap->mail, share->cgroup);
	return hmm_hold_new(heap, share);
}

/* Have @payer, which may be NULL, pay for the block instead of the present one. */
void hmm_hold_charge(struct hmm_hold *hold, struct hmm_quota *payer)
{
	hmm_quota_add(hold->payer, -(s64)hold->size);
	hmm_quota_put(hold->payer);
	hold->payer = hmm_quota_get(payer);
	hmm_quota_add(payer, hold->size);
}

/* Returns the block if that was the last hold on it. */
static struct hmm_live hold_end(struct hmm_heap *heap, struct hmm_hold *hold)
{
	struct hmm_share *share = hold->share;
	struct hmm_live block = HMM_NO_BLOCK;

	hmm_hold_refund(hold);
	hmm_hold_unpin(&heap->mail, hold);
	piece_put(heap, hold);
	if (share && !--share->holds) {
		block = share->block;
		if (unlikely(share->cgroup))
			account_put(heap, share->cgroup);
		piece_put(heap, share);
	}
	return block;
}

void hmm_hold_put(struct hmm_heap *heap, struct hmm_hold *hold)
{
	const struct hmm_live block = hold_end(heap, hold);

	if (block.size)
		hmm_block_free(heap, &heap->shared, block);
}

/* @hold is the only one on its block, of which the writable @client becomes the owner. */
void hmm_hold_own(struct hmm_client *client, struct hmm_hold *hold)
{
	struct hmm_heap *heap = client->heap;
	const struct hmm_live block = hold_end(heap, hold);

	/* This cannot fail, since the block has a label. */
	hmm_engine_relabel(&heap->engine, block, client->owner.label);
	hmm_owner_sub(&heap->shared, block);
	hmm_owner_add(&client->owner, block);
}

/* A hand has at most two holds on a block: a job, and then one for everything else. */
static ulong key_of(const struct rb_node *node)
{
	const struct hmm_hold *hold = rb_entry(node, struct hmm_hold, node);

	return 2 * hold->share->block.start + (hold->kind != HMM_MESSAGE_JOB);
}

static int compare_holds(struct rb_node *a, const struct rb_node *b)
{
	return hmm_order(key_of(a), key_of(b));
}

static int compare_start(const void *start, const struct rb_node *node)
{
	return hmm_order(*(const ulong *)start, key_of(node) / 2);
}

/* The hand's other hold on the same block, or NULL.  Such a block counts once. */
struct hmm_hold *hmm_hand_twin(const struct hmm_inbox *inbox, const struct hmm_hold *hold)
{
	struct hmm_hold *twin;
	struct rb_node *other;

	if (hold->kind == HMM_MESSAGE_JOB)
		other = rb_next(&hold->node);
	else
		other = list_empty(&inbox->working) ? NULL : rb_prev(&hold->node);
	twin = rb_entry_safe(other, struct hmm_hold, node);
	return twin && twin->share == hold->share ? twin : NULL;
}

/* If @client holds the block already, that hold counts for this one too. */
void hmm_hand_add(struct hmm_client *client, struct hmm_hold *hold)
{
	struct rb_node *same = rb_find_add(&hold->node, &client->inbox.hand, compare_holds);

	if (same) {
		hmm_hold_put(client->heap, hold);
		hold = rb_entry(same, struct hmm_hold, node);
	} else if (!hmm_hand_twin(&client->inbox, hold)) {
		hmm_tally_add(&client->inbox.held, hold);
		hmm_quota_add(client->owner.quota, hold->size);
	}
	hold->count++;
}

/* @client's hold on the block at @start, for choice a job; or NULL. */
struct hmm_hold *hmm_hand_find(const struct hmm_client *client, ulong start)
{
	return rb_entry_safe(rb_find_first(&start, &client->inbox.hand, compare_start),
			     struct hmm_hold, node);
}

/* Detach @hold, whatever its count. */
void hmm_hand_remove(struct hmm_client *client, struct hmm_hold *hold)
{
	if (!hmm_hand_twin(&client->inbox, hold)) {
		hmm_tally_sub(&client->inbox.held, hold);
		hmm_quota_add(client->owner.quota, -(s64)hold->size);
	}
	rb_erase(&hold->node, &client->inbox.hand);
	hold->count = 0;
	hmm_room_made(&client->heap->mail);
}
