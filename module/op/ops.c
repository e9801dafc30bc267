// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Each operation's checks, and its call of the engine. */
#include <linux/log2.h>

#include "memory/payload.h"
#include "message/held.h"
#include "ops.h"
#include "trace.h"

#define ALLOC_FLAGS (HMM_ALLOC_ZERO | HMM_ALLOC_PERSIST)

/* From an operation that was given no struct hmm_placed, and cannot do without. */
#define TOO_SLOW (-EINPROGRESS)

static __always_inline void describe(const struct hmm_engine *e, struct hmm_live block,
				     struct hmm_result *result)
{
	u64 offset = hmm_payload(&e->shape, block.start), size = hmm_usable(&e->shape, block.size);

	result->offset = offset;
	result->size = size;
}

/* Whether @client's quota lets @owner have a block of @request bytes for one of @old granules. */
static noinline bool within_quota(const struct hmm_client *client, const struct hmm_owner *owner,
				  u64 request, ulong old)
{
	const struct hmm_engine *e = &client->heap->engine;
	const ulong need = hmm_need_for(e, &e->shape, request) ?: e->limit;

	if (need <= old)
		return true;
	/* An index-only heap keeps the old block until its client frees it. */
	return owner->quota && hmm_quota_allows(owner->quota, e->shape.stored ? need - old : need);
}

static noinline struct hmm_live alloc_aligned(struct hmm_engine *e, const struct hmm_op *op,
					      u16 label, struct hmm_placed *placed)
{
	ulong walked = 0;

	if (op->arg > HMM_ALIGN_MAX || !is_power_of_2(op->arg))
		return hmm_no_block(-EINVAL);
	return hmm_engine_alloc_aligned(e, op->size, op->arg, label,
					placed ? &placed->walked : &walked);
}

static __always_inline int op_alloc(struct hmm_client *client, struct hmm_op *op,
				    struct hmm_placed *placed)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_owner *owner = &client->owner;
	struct hmm_engine *e = &heap->engine;
	struct hmm_live block;

	if (unlikely(op->offset || !op->size))
		return -EINVAL;
	if (unlikely(op->flags)) {
		if (op->flags & ~ALLOC_FLAGS || (op->flags & HMM_ALLOC_ZERO && !e->shape.stored))
			return -EINVAL;
		if (op->flags & HMM_ALLOC_ZERO && op->size > HMM_SMALL_PAYLOAD && !placed)
			return TOO_SLOW;
		if (op->flags & HMM_ALLOC_PERSIST)
			owner = &heap->nobody;
	}
	if (unlikely(client->owner.quota) && !within_quota(client, owner, op->size, 0))
		return -EDQUOT;
	if (unlikely(op->arg))
		block = alloc_aligned(e, op, owner->label, placed);
	else
		block = hmm_engine_alloc(e, op->size, owner->label);
	if (unlikely(!block.size))
		return hmm_live_error(block);

	hmm_owner_add(owner, block);
	heap->allocs++;
	describe(e, block, &op->result);
	trace_hmm_alloc(heap->id, owner->id, op->result.offset, op->size);
	if (placed) {
		placed->owner = owner;
		placed->block = block;
		placed->outcome = HMM_CREATED;
		placed->zeroes = op->flags & HMM_ALLOC_ZERO ? op->result.size : 0;
	} else if (unlikely(op->flags & HMM_ALLOC_ZERO)) {
		hmm_payload_zero(&heap->store, op->result.offset, op->result.size);
	}
	return 0;
}

static noinline int let_go(struct hmm_client *client, struct hmm_live block)
{
	struct hmm_hold *hold = hmm_hand_find(client, block.start);

	if (!hold)
		return -EPERM;
	hmm_let_go(client, hold);
	return 0;
}

static __always_inline int op_free(struct hmm_client *client, const struct hmm_op *op)
{
	struct hmm_owner *owner;
	struct hmm_live block;
	int err;

	if (unlikely(op->flags | op->size | op->arg))
		return -EINVAL;
	err = hmm_find(client, op->offset, &block, &owner);
	if (unlikely(err == -EBUSY))
		return let_go(client, block);
	if (unlikely(err))
		return op->offset ? err : 0;
	hmm_block_free(client->heap, owner, block);
	return 0;
}

/* Make the block @old hold @size bytes: where it stands, or else as a new block. */
static int resize_or_move(struct hmm_client *client, struct hmm_live old, u64 size,
			  struct hmm_placed *placed)
{
	struct hmm_engine *e = &client->heap->engine;
	struct hmm_live block = old;
	int err = hmm_engine_resize(e, &block, size);

	if (err == -ENOSPC) {
		block = hmm_engine_alloc(e, size, placed->owner->label);
		if (!block.size)
			return hmm_live_error(block);
		/* The client of an index-only heap copies and frees for itself. */
		placed->outcome = e->shape.stored ? HMM_MOVED : HMM_CREATED;
		placed->old = old;
	} else if (!err) {
		placed->outcome = HMM_RESIZED;
	} else {
		return err;
	}
	hmm_claim(client, old);
	if (placed->outcome == HMM_RESIZED)
		hmm_owner_sub(placed->owner, old);
	hmm_owner_add(placed->owner, block);
	placed->block = block;
	return 0;
}

static int op_realloc(struct hmm_client *client, struct hmm_op *op, struct hmm_placed *placed)
{
	struct hmm_heap *heap = client->heap;
	const struct hmm_shape *s = &heap->engine.shape;
	struct hmm_live old;
	int err;

	if (op->arg || op->flags & ~(op->offset ? HMM_ALLOC_ZERO : ALLOC_FLAGS))
		return -EINVAL;
	if (op->flags & HMM_ALLOC_ZERO && !s->stored)
		return -EINVAL;
	if (!op->offset)
		return op->size ? op_alloc(client, op, placed) : 0;
	if (!op->size)
		return op_free(client, &(struct hmm_op){ .offset = op->offset });
	err = hmm_find_sole(client, op->offset, &old, &placed->owner);
	if (err)
		return err;
	if (client->owner.quota && !within_quota(client, placed->owner, op->size, old.size))
		return -EDQUOT;
	err = resize_or_move(client, old, op->size, placed);
	if (err)
		return err;

	placed->kept = hmm_usable(s, min(old.size, placed->block.size));
	if (op->flags & HMM_ALLOC_ZERO)
		placed->zeroes = hmm_usable(s, placed->block.size) - placed->kept;
	heap->reallocs++;
	describe(&heap->engine, placed->block, &op->result);
	trace_hmm_realloc(heap->id, placed->owner->id, op->offset, op->result.offset, op->size);
	return 0;
}

/* @client moves @block between two owners.  Returns 0, -EDQUOT, or -EAGAIN for want of memory. */
static int transfer(struct hmm_client *client, struct hmm_live block, struct hmm_owner *from,
		    struct hmm_owner *to)
{
	int err;

	/* A block may not escape from a quota to where none counts it. */
	if (to->quota != from->quota && (!to->quota || !hmm_quota_allows(to->quota, block.size)))
		return -EDQUOT;
	/* A shared block has room for a label, so nothing fails after it has been claimed. */
	hmm_claim(client, block);
	err = hmm_engine_relabel(&client->heap->engine, block, to->label);
	if (!err) {
		hmm_owner_sub(from, block);
		hmm_owner_add(to, block);
	}
	return err;
}

static noinline int op_give(struct hmm_client *client, const struct hmm_op *op)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_owner *owner;
	struct hmm_live block;
	struct hmm_client *to;
	int err;

	if (op->flags || op->size)
		return -EINVAL;
	err = hmm_find_sole(client, op->offset, &block, &owner);
	if (err)
		return err;
	if (owner != &client->owner)
		return -EPERM;
	if (!op->arg)
		return transfer(client, block, owner, &heap->nobody);
	to = hmm_client_find(heap, op->arg);
	if (!to)
		return -ESRCH;
	return to->read_only ? -EACCES : transfer(client, block, owner, &to->owner);
}

static noinline int op_take(struct hmm_client *client, struct hmm_op *op)
{
	struct hmm_owner *owner;
	struct hmm_live block;
	int err;

	if (op->flags || op->size || op->arg)
		return -EINVAL;
	err = hmm_find_sole(client, op->offset, &block, &owner);
	if (!err)
		err = transfer(client, block, owner, &client->owner);
	if (!err)
		describe(&client->heap->engine, block, &op->result);
	return err;
}

static int op_set_fit(struct hmm_client *client, const struct hmm_op *op)
{
	if (op->flags || op->offset || op->size)
		return -EINVAL;
	return hmm_engine_set_fit(&client->heap->engine, op->arg);
}

/* Give @op the error @err as its outcome. */
void hmm_op_fail(struct hmm_heap *heap, struct hmm_op *op, int err)
{
	op->result = (struct hmm_result){ .error = -err };
	heap->failed += err == -ENOMEM;
}

/* Returns 0 if @op has its outcome, or else, with nothing changed, why the slow path must go on. */
static __always_inline int attempt(struct hmm_client *client, struct hmm_op *op,
				   struct hmm_placed *placed)
{
	struct hmm_heap *heap = client->heap;
	int err = -EINVAL;

	op->result = (struct hmm_result){};
	if (op->code == HMM_OP_ALLOC)
		err = op_alloc(client, op, placed);
	else if (op->code == HMM_OP_FREE)
		err = op_free(client, op);
	else if (op->code == HMM_OP_REALLOC)
		err = placed ? op_realloc(client, op, placed) : TOO_SLOW;
	else if (op->code == HMM_OP_GIVE)
		err = op_give(client, op);
	else if (op->code == HMM_OP_TAKE)
		err = op_take(client, op);
	else if (op->code == HMM_OP_SET_FIT)
		err = placed ? op_set_fit(client, op) : TOO_SLOW;

	if (unlikely(err)) {
		if (err == -EAGAIN || err == TOO_SLOW || (err == -ENOMEM && heap->mail.nr_loose))
			return err;
		hmm_op_fail(heap, op, err);
	}
	if (unlikely(hmm_report(heap)))
		op->result.flags = HMM_RESULT_DAMAGED;
	return 0;
}

/**
 * hmm_ops_run() - run operations that are over in a moment, and fill in their results
 * @client: whose they are
 * @ops: in kernel memory, not yet validated
 * @count: at least 1
 *
 * Return: how many ran.  The next one, if there is one, is for hmm_op_attempt().
 */
u32 hmm_ops_run(struct hmm_client *client, struct hmm_op *ops, u32 count)
{
	struct hmm_op *op = ops, *end = ops + count;

	while (likely(!attempt(client, op, NULL)) && ++op != end)
		;
	return op - ops;
}

/**
 * hmm_op_attempt() - begin any operation
 * @client: whose it is
 * @op: receives its result, which may be an error
 * @placed: receives what is left to do
 *
 * Return: 0, or an error for hmm_make_room(), after which another attempt may do better.
 */
int hmm_op_attempt(struct hmm_client *client, struct hmm_op *op, struct hmm_placed *placed)
{
	return attempt(client, op, placed);
}

/* End a realloc that has moved, by freeing @block: the old one, or to undo it the new one. */
u32 hmm_op_end_move(struct hmm_heap *heap, struct hmm_owner *owner, struct hmm_live block)
{
	hmm_owner_sub(owner, block);
	hmm_engine_free(&heap->engine, block);
	return hmm_report(heap) ? HMM_RESULT_DAMAGED : 0;
}

/* Drop a hold, which is all that a read-only client may free.  Returns HMM_RESULT_* or -EACCES. */
int hmm_op_let_go(struct hmm_client *client, u64 offset)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_live block = hmm_engine_lookup(&heap->engine, offset);

	if (!block.size || let_go(client, block))
		return -EACCES;
	return hmm_report(heap) ? HMM_RESULT_DAMAGED : 0;
}

/* Allocate a block of @size bytes, and as many of @most as then come to follow it. */
int hmm_op_alloc_strip(struct hmm_client *client, u64 size, u32 most, struct hmm_strip *strip)
{
	struct hmm_owner *owner = &client->owner;
	struct hmm_heap *heap = client->heap;
	struct hmm_engine *e = &heap->engine;
	struct hmm_live block;
	ulong count = 1;

	if (owner->quota && !within_quota(client, owner, size, 0))
		return -EDQUOT;
	block = hmm_engine_alloc(e, size, owner->label);
	if (!block.size)
		return hmm_live_error(block);
	strip->offset = hmm_payload(&e->shape, block.start);
	trace_hmm_alloc(heap->id, owner->id, strip->offset, size);
	/* A quota and a tracer each want to see every block. */
	if (most > 1 && !owner->quota && !trace_hmm_alloc_enabled())
		count += hmm_engine_alloc_more(e, block, most - 1, owner->label);

	block.size *= count;
	hmm_owner_add(owner, block);
	owner->blocks += count - 1;
	heap->allocs += count;
	strip->size = hmm_bytes(&e->shape, block.size);
	strip->blocks = count;
	hmm_report(heap);
	return 0;
}

/* Free the first block of @strip, or several, and take them off it. */
int hmm_op_free_from_strip(struct hmm_client *client, struct hmm_strip *strip)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_engine *e = &heap->engine;
	struct hmm_owner *owner;
	struct hmm_live block;
	u64 bytes;
	int err = hmm_find(client, strip->offset, &block, &owner);

	if (err)
		return err;
	if (owner == &client->owner && RB_EMPTY_ROOT(&heap->busy) && !trace_hmm_free_enabled()) {
		const u64 span = min_t(u64, strip->size >> e->shape.shift, e->limit);
		const ulong joined = hmm_engine_join(e, &block, block.start + span);

		owner->blocks -= joined;
		heap->frees += joined;
	}
	hmm_block_free(heap, owner, block);
	hmm_report(heap);
	bytes = hmm_bytes(&e->shape, block.size);
	strip->offset += bytes;
	strip->size -= min(bytes, strip->size);
	return 0;
}

/* Returns the break. */
u64 hmm_op_trim(struct hmm_heap *heap)
{
	hmm_engine_trim(&heap->engine);
	hmm_report(heap);
	return hmm_engine_break(&heap->engine);
}
