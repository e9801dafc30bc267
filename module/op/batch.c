// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Running operations, and getting their results to the caller.
 *
 * The place for a result is tried before the operation runs, so that a bad
 * pointer changes nothing.  It can still go bad in between, and then the blocks
 * that the caller will never hear of are freed.
 */
#include <linux/sched/signal.h>

#include "batch.h"
#include "compat.h"
#include "heap/change.h"
#include "ops.h"
#include "results.h"
#include "slow.h"

/* Operations under one hold of the lock.  They fit on the stack, and within two pages. */
#define CHUNK (IS_ENABLED(CONFIG_KASAN) ? 8 : 16)

static const struct hmm_op no_op;

/*
 * Write the results of @count operations with the lock dropped, and free the
 * blocks of those that cannot be written.  Returns 0 or -EFAULT.
 */
static noinline int tell_slowly(struct hmm_client *client, const struct hmm_op *ops, u32 count,
				struct hmm_result __user *results)
{
	struct hmm_heap *heap = client->heap;
	struct hmm_owner *owners[CHUNK];
	struct hmm_busy made[CHUNK];
	u32 told;

	/* Backwards, since a later operation may have freed a block and got its place again. */
	for (u32 i = count; i--;) {
		struct hmm_live block;

		if (ops[i].code != HMM_OP_ALLOC ||
		    hmm_find(client, ops[i].result.offset, &block, &owners[i]))
			block = HMM_NO_BLOCK;
		hmm_busy_begin(heap, &made[i], block);
	}
	told = hmm_put_results_unlocked(heap, results, ops, count);
	for (u32 i = count; i--;) {
		hmm_busy_end(heap, &made[i]);
		if (i >= told && made[i].block.size)
			hmm_block_free(heap, owners[i], made[i].block);
	}
	hmm_report(heap);
	return told == count ? 0 : -EFAULT;
}

/* Run as many of @count operations as are over in a moment, and add that number to @done. */
static __always_inline int run_quick(struct hmm_client *client, struct hmm_op *ops, u32 count,
				     struct hmm_result __user *results, u32 *done)
{
	struct hmm_heap *heap = client->heap;
	int err = 0;

	if (hmm_lock_to_change_killable(heap))
		return -EINTR;
	count = hmm_ops_run(client, ops, count);
	if (results && likely(count) && unlikely(!hmm_put_results_now(results, ops, count)))
		err = tell_slowly(client, ops, count, results);
	hmm_unlock_changed(heap);
	*done += count;
	return err;
}

/* The outcome is in @op, and goes to @result too unless that is NULL.  Returns 0 or an error. */
int hmm_run_one(struct hmm_client *client, struct hmm_op *op, struct hmm_result __user *result)
{
	u32 done = 0;
	int err = 0;

	if (result && !hmm_put_results(result, &no_op, 1))
		return -EFAULT;
	hmm_client_use(client);
	if (likely(op->code != HMM_OP_REALLOC))
		err = run_quick(client, op, 1, result, &done);
	if (unlikely(!err && !done))
		err = hmm_run_slowly(client, op, result);
	return err ?: -op->result.error;
}

static int run_chunk(struct hmm_client *client, struct hmm_op __user *user, u32 count, u32 *done)
{
	struct hmm_op ops[CHUNK] __uninitialized;
	u32 ran = 0;
	int err;

	/* A constant size needs no run-time check by CONFIG_HARDENED_USERCOPY. */
	if (count == CHUNK ? copy_from_user(ops, user, sizeof(ops)) :
			     copy_from_user(ops, user, count * sizeof(*ops)))
		return -EFAULT;
	/* The page before this one, if the chunk reaches into it, has been tried already. */
	if (put_user(0, &user[count - 1].result.flags))
		return -EFAULT;
	err = run_quick(client, ops, count, &user->result, &ran);
	if (unlikely(!err && ran < count)) {
		err = hmm_run_slowly(client, &ops[ran], &user[ran].result);
		ran += err != -EINTR;
	}
	*done += ran;
	return err;
}

/* Runs @ops from @done on, and moves @done past those that ran. */
int hmm_run_batch(struct hmm_client *client, struct hmm_op __user *ops, u32 count, u32 *done)
{
	if (*done < count && !hmm_put_results(&ops[*done].result, &no_op, 1))
		return -EFAULT;
	hmm_client_use(client);
	while (*done < count) {
		int err = run_chunk(client, ops + *done, min_t(u32, count - *done, CHUNK), done);

		if (err)
			return err;
		cond_resched();
		if (*done < count && signal_pending(current))
			return -ERESTARTSYS;
	}
	return 0;
}
