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

#include "heap/snapshot.h"
#include "memory/commit.h"
#include "memory/payload.h"
#include "memory/reclaim.h"
#include "ops.h"
#include "results.h"
#include "slow.h"

struct placing {
	struct hmm_client *client;
	struct hmm_op *op;
	struct hmm_job *job;
	struct hmm_busy named;
};

/* Between attempts the block that is named is busy, so that the next one finds the same. */
static int try_placing(void *placing)
{
	struct placing *p = placing;
	struct hmm_heap *heap = p->client->heap;
	struct hmm_live block = HMM_NO_BLOCK;
	int err;

	hmm_busy_end(heap, &p->named);
	err = hmm_op_attempt(p->client, p->op, p->job);
	if (err)
		block = hmm_engine_lookup(&heap->engine, p->op->offset);
	hmm_busy_begin(heap, &p->named, block);
	return err;
}

/* Step 1.  Returns 0 if @op has its outcome, or -EINTR. */
static int place(struct hmm_client *client, struct hmm_op *op, struct hmm_job *job,
		 struct hmm_commit *commit)
{
	struct placing placing = { client, op, job };
	int err = hmm_commit_until_done(client->heap, commit, try_placing, &placing);

	hmm_busy_end(client->heap, &placing.named);
	if (err)
		hmm_op_fail(client->heap, op, err);
	return err == -EINTR ? err : 0;
}

/*
 * Returns -EINTR if the caller is killed.  A block that has grown where it stands
 * cannot always be shrunk again, so the clearing of that goes on to the end.
 */
static int fill(struct hmm_heap *heap, const struct hmm_op *op, const struct hmm_job *job)
{
	const u64 to = op->result.offset, end = job->kept + job->zeroes;

	for (u64 part, at = job->old.size ? 0 : job->kept; at < end; at += part) {
		part = min_t(u64, (at < job->kept ? job->kept : end) - at, HMM_SEGMENT_SIZE);
		if (at < job->kept)
			hmm_payload_copy(&heap->store, to + at, op->offset + at, part);
		else
			hmm_payload_zero(&heap->store, to + at, part);
		if (part == HMM_SEGMENT_SIZE && hmm_env_yield() && job->is_new)
			return -EINTR;
	}
	return 0;
}

/* Steps 2 and 3.  Returns 0, -EINTR or -EFAULT. */
static int deliver(struct hmm_heap *heap, const struct hmm_op *op, const struct hmm_job *job,
		   struct hmm_result __user *result)
{
	const bool small = (job->old.size ? job->kept : 0) + job->zeroes <= HMM_SMALL_PAYLOAD;
	struct hmm_busy new, old;
	int err = 0;

	if (small) {
		fill(heap, op, job);
		if (!result || hmm_put_results_now(result, op, 1))
			return 0;
	}

	hmm_busy_begin(heap, &new, job->block);
	hmm_busy_begin(heap, &old, job->old);
	hmm_unlock_changed(heap);
	if (!small)
		err = fill(heap, op, job);
	if (!err && !hmm_put_results(result, op, 1))
		err = -EFAULT;
	hmm_lock_to_change(heap);
	hmm_busy_end(heap, &new);
	hmm_busy_end(heap, &old);
	return err;
}

/* A snapshot's copy can wait for memory, which the holder of the turn must not. */
static int lock_in_turn(struct hmm_heap *heap)
{
	for (;;) {
		if (hmm_turn_take(heap))
			return -EINTR;
		hmm_lock(heap);
		if (!heap->snapshot)
			return 0;
		hmm_turn_end(heap, ktime_get());
		hmm_snapshot_detach(heap);
		hmm_unlock(heap);
	}
}

/* A change of fit sorts the fit tree again, which is a long hold. */
static int set_fit(struct hmm_client *client, struct hmm_op *op, struct hmm_result __user *result)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_job job = {};
	ktime_t since;

	if (lock_in_turn(heap))
		return -EINTR;
	since = ktime_get();
	hmm_op_attempt(client, op, &job);
	hmm_turn_end(heap, since);
	hmm_unlock(heap);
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
int hmm_run_slowly(struct hmm_client *client, struct hmm_op *op,
		      struct hmm_result __user *result)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_commit commit = {};
	struct hmm_job job = {};
	u32 flags = 0;
	int err;

	if (op->code == HMM_OP_SET_FIT)
		return set_fit(client, op, result);
	if (hmm_lock_to_change_killable(heap))
		return -EINTR;
	err = place(client, op, &job, &commit);
	if (!err)
		err = deliver(heap, op, &job, result);
	if (job.old.size)
		flags = hmm_op_end_move(heap, job.owner, err ? job.block : job.old);
	else if (err && job.is_new)
		hmm_op_free_found(heap, job.owner, job.block);
	hmm_unlock_changed(heap);
	hmm_commit_end(heap, &commit, err || op->result.error);

	/* If this fails, the caller still has its block, and the log has the damage. */
	if (flags && !err)
		put_user(flags, &result->flags);
	return err;
}
