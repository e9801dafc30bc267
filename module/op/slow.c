// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Running an operation that cannot be done in one short hold of the lock.
 *
 * It goes in four steps, and drops the lock for whatever takes long:
 *
 *  1. place the block, getting memory between attempts until the engine has enough;
 *  2. copy and clear its payload;
 *  3. tell the caller;
 *  4. free the block that a realloc has moved from.
 *
 * The blocks are busy whenever the lock is dropped.  Nothing has changed until the
 * end of step 1.  If the caller is killed after that, or cannot be told, the new
 * block is freed instead of the old one.
 */
#include <linux/sched/signal.h>

#include "heap/change.h"
#include "memory/payload.h"
#include "message/room.h"
#include "ops.h"
#include "results.h"
#include "slow.h"

/* Step 1.  Returns 0 if @op has its outcome, or -EINTR. */
static int place(struct hmm_client *client, struct hmm_op *op, struct hmm_placed *placed,
		 struct hmm_commit *commit)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_busy named;
	int err;

	while ((err = hmm_op_attempt(client, op, placed))) {
		/* The next attempt must find the same block. */
		hmm_busy_begin(heap, &named, hmm_engine_lookup(&heap->engine, op->offset));
		if (err == -ENOMEM)
			placed->walked = 0;
		err = hmm_make_room(client, commit, err, op->size);
		hmm_busy_end(heap, &named);
		if (err) {
			hmm_op_fail(heap, op, err);
			return err == -EINTR ? err : 0;
		}
	}
	return 0;
}

/*
 * Step 2.  Returns -EINTR if the caller is killed, except that the clearing of a block
 * that has grown where it stands goes on to the end.
 */
static int fill(struct hmm_heap *heap, const struct hmm_op *op, const struct hmm_placed *placed)
{
	const u64 to = op->result.offset, kept = placed->kept, end = kept + placed->zeroes;
	u64 part, at = placed->outcome == HMM_MOVED ? 0 : kept;
	const bool small = end - at <= HMM_SMALL_PAYLOAD;
	int err = 0;

	if (!small)
		hmm_unlock_changed(heap);
	for (; !err && at < end; at += part) {
		part = min_t(u64, (at < kept ? kept : end) - at, HMM_SEGMENT_SIZE);
		if (at < kept)
			hmm_payload_copy(&heap->store, to + at, op->offset + at, part);
		else
			hmm_payload_zero(&heap->store, to + at, part);
		if (part == HMM_SEGMENT_SIZE && hmm_env_yield() && placed->outcome != HMM_RESIZED)
			err = -EINTR;
	}
	if (!small)
		hmm_lock_to_change(heap);
	return err;
}

/* Step 3.  Returns 0 or -EFAULT. */
static int tell(struct hmm_heap *heap, const struct hmm_op *op, struct hmm_result __user *result)
{
	if (!result || hmm_put_results_now(result, op, 1))
		return 0;
	return hmm_put_results_unlocked(heap, result, op, 1) ? 0 : -EFAULT;
}

/* Steps 2 to 4.  Returns 0, -EINTR or -EFAULT. */
static int finish(struct hmm_heap *heap, struct hmm_op *op, const struct hmm_placed *placed,
		  struct hmm_result __user *result)
{
	struct hmm_busy new, old;
	int err;

	hmm_busy_begin(heap, &new, placed->block);
	hmm_busy_begin(heap, &old, placed->outcome == HMM_MOVED ? placed->old : HMM_NO_BLOCK);
	err = fill(heap, op, placed) ?: tell(heap, op, result);
	hmm_busy_end(heap, &new);
	hmm_busy_end(heap, &old);

	if (placed->outcome == HMM_CREATED && err) {
		hmm_block_free(heap, placed->owner, placed->block);
	} else if (placed->outcome == HMM_MOVED) {
		op->result.flags = hmm_op_end_move(heap, placed->owner,
						   err ? placed->block : placed->old);
		/* If this fails, the caller still has its block, and the log has the damage. */
		if (op->result.flags && !err)
			tell(heap, op, result);
	}
	return err;
}

/* A snapshot's copy can wait for memory, which the holder of the turn must not. */
static int lock_in_turn(struct hmm_heap *heap)
{
	for (;;) {
		if (hmm_turn_take(&heap->lock))
			return -EINTR;
		hmm_lock(&heap->lock);
		if (!heap->snapshot)
			return 0;
		hmm_turn_end(&heap->lock, ktime_get());
		hmm_unlock(&heap->lock);
		if (hmm_snapshot_settle_killable(heap))
			return -EINTR;
	}
}

/* A change of fit sorts the fit tree again, which is a long hold. */
static int set_fit(struct hmm_client *client, struct hmm_op *op, struct hmm_result __user *result)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_placed placed = {};
	ktime_t since;

	if (lock_in_turn(heap))
		return -EINTR;
	since = ktime_get();
	hmm_op_attempt(client, op, &placed);
	hmm_turn_end(&heap->lock, since);
	hmm_unlock(&heap->lock);
	return !result || hmm_put_results(result, op, 1) ? 0 : -EFAULT;
}

/**
 * hmm_run_slowly() - run one operation, however long it takes
 * @client: whose it is
 * @op: receives its outcome
 * @result: receives it too; may be NULL if the operation makes no block
 *
 * Return: 0, -EINTR if the caller is being killed, or -EFAULT.
 */
int hmm_run_slowly(struct hmm_client *client, struct hmm_op *op, struct hmm_result __user *result)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_placed placed = {};
	struct hmm_commit commit;
	int err;

	if (op->code == HMM_OP_SET_FIT)
		return set_fit(client, op, result);
	if (hmm_lock_to_change_killable(heap))
		return -EINTR;
	hmm_retry_begin(client, &commit);
	err = place(client, op, &placed, &commit) ?: finish(heap, op, &placed, result);
	hmm_retry_unlock(heap, &commit, err || op->result.error);
	return err;
}
