// SPDX-License-Identifier: GPL-2.0 OR MIT
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/log2.h>
#include <linux/printk.h>

#include "ops.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

#define ALLOC_FLAGS (HMM_ALLOC_ZERO | HMM_ALLOC_PERSIST)

static __always_inline void hold(struct hmm_owner *owner, struct hmm_live block)
{
	owner->blocks++;
	owner->size += block.size;
}

static __always_inline void let_go(struct hmm_owner *owner, struct hmm_live block)
{
	owner->blocks--;
	owner->size -= block.size;
}

static int transfer(struct hmm_heap *heap, struct hmm_live block, struct hmm_owner *from,
		    struct hmm_owner *to)
{
	int err = hmm_engine_relabel(&heap->engine, block, to->label);

	if (!err) {
		let_go(from, block);
		hold(to, block);
	}
	return err;
}

/* Find a block that @client may change: its own, or a persistent one. */
static __always_inline int find(struct hmm_client *client, u64 offset, struct hmm_live *block,
				struct hmm_owner **owner)
{
	const struct hmm_engine *e = &client->heap->engine;
	u16 label;

	*block = hmm_engine_lookup(e, offset);
	if (unlikely(!block->size))
		return -EINVAL;
	label = hmm_engine_label(e, *block);
	if (likely(label == client->owner.label))
		*owner = &client->owner;
	else if (label == HMM_LABEL_NOBODY)
		*owner = &client->heap->nobody;
	else
		return -EPERM;
	return 0;
}

static __always_inline void describe(const struct hmm_engine *e, struct hmm_live block,
				     struct hmm_result *result)
{
	u64 offset = hmm_payload(&e->shape, block.start), size = hmm_usable(&e->shape, block.size);

	result->offset = offset;
	result->size = size;
}

static noinline void report_damage(struct hmm_heap *heap)
{
	heap->reported = heap->engine.damaged;
	trace_hmm_damage(heap->id, heap->engine.last_damage);
	pr_warn_ratelimited("heap %llu: the tag at offset %llu had been overwritten\n", heap->id,
			    heap->engine.last_damage);
}

/* Ends every change, before which the break was at @brk.  True if it met damage. */
static __always_inline bool report(struct hmm_heap *heap, ulong brk)
{
	const struct hmm_engine *e = &heap->engine;

	lockdep_assert_held(&heap->lock);
	if (trace_hmm_break_enabled() && brk != e->index.map.brk)
		trace_hmm_break(heap->id, hmm_offset_of(&e->shape, brk), hmm_engine_break(e));
	if (likely(heap->reported == e->damaged))
		return false;
	report_damage(heap);
	return true;
}

/* Out of line, or its arguments are worked out even while nobody listens. */
static noinline void trace_free(const struct hmm_heap *heap, const struct hmm_owner *owner,
				struct hmm_live block)
{
	const struct hmm_shape *s = &heap->engine.shape;

	trace_hmm_free(heap->id, owner->id, hmm_payload(s, block.start), hmm_usable(s, block.size));
}

static __always_inline void free_block(struct hmm_heap *heap, struct hmm_owner *owner,
				       struct hmm_live block)
{
	struct hmm_engine *e = &heap->engine;

	if (trace_hmm_free_enabled())
		trace_free(heap, owner, block);
	let_go(owner, block);
	heap->frees++;
	hmm_engine_free(e, block);
}

static __always_inline int op_alloc(struct hmm_client *client, struct hmm_op *op)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_owner *owner = op->flags & HMM_ALLOC_PERSIST ? &heap->nobody : &client->owner;
	struct hmm_engine *e = &heap->engine;
	struct hmm_live block;

	if (unlikely(op->flags & ~ALLOC_FLAGS || op->offset || !op->size))
		return -EINVAL;
	if (unlikely(op->arg) && (op->arg > HMM_ALIGN_MAX || !is_power_of_2(op->arg)))
		return -EINVAL;
	if (unlikely(op->flags & HMM_ALLOC_ZERO) && !e->shape.stored)
		return -EINVAL;
	block = hmm_engine_alloc(e, op->size, op->arg, owner->label);
	if (unlikely(!block.size))
		return -ENOMEM;
	if (unlikely(op->flags & HMM_ALLOC_ZERO) &&
	    hmm_engine_zero(e, hmm_payload(&e->shape, block.start),
			    hmm_usable(&e->shape, block.size))) {
		hmm_engine_free(e, block);
		return -EINTR;
	}

	hold(owner, block);
	heap->allocs++;
	describe(e, block, &op->result);
	trace_hmm_alloc(heap->id, owner->id, op->result.offset, op->size);
	return 0;
}

static __always_inline int op_free(struct hmm_client *client, const struct hmm_op *op)
{
	struct hmm_owner *owner;
	struct hmm_live block;
	int err;

	if (unlikely(op->flags | op->size | op->arg))
		return -EINVAL;
	err = find(client, op->offset, &block, &owner);
	if (unlikely(err))
		return op->offset ? err : 0;
	free_block(client->heap, owner, block);
	return 0;
}

/* Clear what a block gains over @old, if asked to. */
static int zero_gain(const struct hmm_engine *e, const struct hmm_op *op,
		     struct hmm_live old, struct hmm_live new)
{
	if (!(op->flags & HMM_ALLOC_ZERO) || new.size <= old.size)
		return 0;
	return hmm_engine_zero(e,
			       hmm_payload(&e->shape, new.start) + hmm_usable(&e->shape, old.size),
			       hmm_bytes(&e->shape, new.size - old.size));
}

/* Copy @old into a @new block.  Until the move ends, @old is the client's alone. */
static int move_block(struct hmm_client *client, const struct hmm_op *op, struct hmm_owner *owner,
		      struct hmm_live old, struct hmm_live *new)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_engine *e = &heap->engine;
	int err;

	err = transfer(heap, old, owner, &client->owner);
	if (err)
		return err;
	*new = hmm_engine_alloc(e, op->size, 0, owner->label);
	err = -ENOMEM;
	if (!new->size)
		goto give_back;
	err = hmm_engine_copy(e, hmm_payload(&e->shape, new->start), op->offset,
			      hmm_usable(&e->shape, old.size));
	err = err ?: zero_gain(e, op, old, *new);
	if (err)
		goto free_new;
	hold(owner, *new);
	return 0;

free_new:
	hmm_engine_free(e, *new);
give_back:
	/* Cannot fail: the block has had this label. */
	transfer(heap, old, &client->owner, owner);
	return err;
}

static noinline int op_realloc(struct hmm_client *client, struct hmm_op *op, struct hmm_move *move)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_live old, new;
	struct hmm_owner *owner;
	int err;

	if (op->arg || op->flags & ~(op->offset ? HMM_ALLOC_ZERO : ALLOC_FLAGS))
		return -EINVAL;
	if (op->flags & HMM_ALLOC_ZERO && !heap->engine.shape.stored)
		return -EINVAL;
	if (!op->offset)
		return op->size ? op_alloc(client, op) : 0;
	err = find(client, op->offset, &old, &owner);
	if (err)
		return err;
	if (!op->size) {
		free_block(heap, owner, old);
		return 0;
	}

	new = old;
	err = hmm_engine_resize(&heap->engine, &new, op->size);
	if (!err) {
		owner->size += new.size - old.size;
		err = zero_gain(&heap->engine, op, old, new);
	} else if (err == -ENOSPC && !heap->engine.shape.stored) {
		new = hmm_engine_alloc(&heap->engine, op->size, 0, owner->label);
		err = new.size ? 0 : -ENOMEM;
		if (!err)
			hold(owner, new);
	} else if (err == -ENOSPC) {
		err = move_block(client, op, owner, old, &new);
		if (!err)
			*move = (struct hmm_move){ op->offset, owner == &heap->nobody };
	}
	if (err)
		return err;

	heap->reallocs++;
	describe(&heap->engine, new, &op->result);
	trace_hmm_realloc(heap->id, owner->id, op->offset, op->result.offset, op->size);
	return 0;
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
	err = find(client, op->offset, &block, &owner);
	if (err)
		return err;
	if (owner != &client->owner)
		return -EPERM;
	if (!op->arg)
		return transfer(heap, block, owner, &heap->nobody);
	to = xa_load(&heap->clients, op->arg);
	if (!to)
		return -ESRCH;
	return to->read_only ? -EACCES : transfer(heap, block, owner, &to->owner);
}

static noinline int op_take(struct hmm_client *client, struct hmm_op *op)
{
	struct hmm_owner *owner;
	struct hmm_live block;
	int err;

	if (op->flags || op->size || op->arg)
		return -EINVAL;
	err = find(client, op->offset, &block, &owner) ?:
	      transfer(client->heap, block, owner, &client->owner);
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

/**
 * hmm_ops_run() - run operations, and fill in their results
 * @client: whose they are
 * @ops: in kernel memory, not yet validated
 * @count: at least 1
 * @move: set if the last one that ran has left an old block to be freed
 *
 * Return: how many ran, at least 1.  It stops early after a move, and after a
 * change of fit, which can take long.
 */
u32 hmm_ops_run(struct hmm_client *client, struct hmm_op *ops, u32 count, struct hmm_move *move)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_op *op = ops, *end = ops + count;

	do {
		ulong brk = heap->engine.index.map.brk;
		int err = -EINVAL;

		op->result = (struct hmm_result){};
		if (op->code == HMM_OP_ALLOC) {
			err = op_alloc(client, op);
		} else if (op->code == HMM_OP_FREE) {
			err = op_free(client, op);
		} else if (op->code == HMM_OP_REALLOC) {
			err = op_realloc(client, op, move);
			if (move->offset)
				end = op + 1;
		} else if (op->code == HMM_OP_GIVE) {
			err = op_give(client, op);
		} else if (op->code == HMM_OP_TAKE) {
			err = op_take(client, op);
		} else if (op->code == HMM_OP_SET_FIT) {
			err = op_set_fit(client, op);
			end = op + 1;
		}

		if (unlikely(err)) {
			op->result.error = -err;
			heap->failed += err == -ENOMEM;
		}
		if (unlikely(report(heap, brk)))
			op->result.flags = HMM_RESULT_DAMAGED;
	} while (++op != end);
	return end - ops;
}

/* Free a block of a client that is going. */
void hmm_op_reclaim(struct hmm_heap *heap, struct hmm_owner *owner, struct hmm_live block)
{
	ulong brk = heap->engine.index.map.brk;

	free_block(heap, owner, block);
	report(heap, brk);
}

/* The caller cannot be told @op's result: free the block that it made, if any. */
void hmm_op_undo(struct hmm_client *client, const struct hmm_op *op)
{
	struct hmm_owner *owner;
	struct hmm_live block;

	if (op->result.offset != op->offset && !find(client, op->result.offset, &block, &owner))
		hmm_op_reclaim(client->heap, owner, block);
}

/* The lock was dropped, so look again: another thread of the client may have freed it. */
static bool find_moved(struct hmm_client *client, const struct hmm_move *move, struct hmm_live *old)
{
	struct hmm_owner *owner;

	return !find(client, move->offset, old, &owner) && owner == &client->owner;
}

/* Returns HMM_RESULT_*. */
u32 hmm_move_finish(struct hmm_client *client, const struct hmm_move *move)
{
	struct hmm_heap *heap = client->heap;
	ulong brk = heap->engine.index.map.brk;
	struct hmm_live old;

	if (find_moved(client, move, &old)) {
		let_go(&client->owner, old);
		hmm_engine_free(&heap->engine, old);
	}
	return report(heap, brk) ? HMM_RESULT_DAMAGED : 0;
}

void hmm_move_undo(struct hmm_client *client, const struct hmm_move *move)
{
	struct hmm_live old;

	if (move->persistent && find_moved(client, move, &old))
		transfer(client->heap, old, &client->owner, &client->heap->nobody);
}

/* Returns the break. */
u64 hmm_op_trim(struct hmm_heap *heap)
{
	ulong brk = heap->engine.index.map.brk;

	hmm_engine_trim(&heap->engine);
	report(heap, brk);
	return hmm_engine_break(&heap->engine);
}
