// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Running operations, and getting their results to the caller.
 *
 * The place for a result is tried before the operation runs, so that a bad
 * pointer changes nothing.  It can still go bad in between, and then the blocks
 * that the caller will never hear of are freed.
 */
#include <linux/sched/signal.h>
#include <linux/uaccess.h>

#include "batch.h"
#include "compat.h"
#include "ops.h"

/* Operations under one hold of the lock.  They fit on the stack, and within two pages. */
#define CHUNK (IS_ENABLED(CONFIG_KASAN) ? 8 : 16)

static const struct hmm_result no_result;

#define unsafe_put_result(from, to, label) do {			\
	unsafe_put_user((from)->offset, &(to)->offset, label);	\
	unsafe_put_user((from)->size, &(to)->size, label);	\
	unsafe_put_user((from)->error, &(to)->error, label);	\
	unsafe_put_user((from)->flags, &(to)->flags, label);	\
} while (0)

/* Cheaper than copy_to_user(). */
static __always_inline bool put_result(struct hmm_result __user *to, const struct hmm_result *from)
{
	if (!user_write_access_begin(to, sizeof(*to)))
		return false;
	unsafe_put_result(from, to, fault);
	user_write_access_end();
	return true;
fault:
	user_write_access_end();
	return false;
}

/* Only the results, as the array may lie in a block that is now free.  Returns how many. */
static u32 put_results(struct hmm_op __user *to, const struct hmm_op *from, u32 count)
{
	const struct hmm_op *op = from;

	if (!user_write_access_begin(to, count * sizeof(*to)))
		return 0;
	for (; op < from + count; op++, to++)
		unsafe_put_result(&op->result, &to->result, fault);
fault:
	user_write_access_end();
	return op - from;
}

/* The results of @count operations, the last that ran, could not be written. */
static noinline int undo(struct hmm_client *client, const struct hmm_op *ops, u32 count,
			 const struct hmm_move *move)
{
	mutex_lock(&client->heap->lock);
	while (count--)
		hmm_op_undo(client, &ops[count]);
	hmm_move_undo(client, move);
	mutex_unlock(&client->heap->lock);
	return -EFAULT;
}

static noinline void finish_move(struct hmm_client *client, const struct hmm_move *move,
				 struct hmm_result __user *result)
{
	u32 flags;

	mutex_lock(&client->heap->lock);
	flags = hmm_move_finish(client, move);
	mutex_unlock(&client->heap->lock);

	/* If this fails, the caller still has its block, and the log has the damage. */
	if (flags)
		put_user(flags, &result->flags);
}

/* The outcome is in @op, and goes to @result too unless that is NULL.  Returns 0 or an error. */
int hmm_run_one(struct hmm_client *client, struct hmm_op *op, struct hmm_result __user *result)
{
	struct hmm_move move = {};

	if (result && !put_result(result, &no_result))
		return -EFAULT;
	if (mutex_lock_killable(&client->heap->lock))
		return -EINTR;
	hmm_ops_run(client, op, 1, &move);
	mutex_unlock(&client->heap->lock);

	if (result && !put_result(result, &op->result))
		return undo(client, op, 1, &move);
	if (unlikely(move.offset))
		finish_move(client, &move, result);
	return -op->result.error;
}

static int run_chunk(struct hmm_client *client, struct hmm_op __user *user, u32 count, u32 *done)
{
	struct hmm_move move = {};
	struct hmm_op ops[CHUNK] __uninitialized;
	u32 told;

	/* A constant size needs no run-time check by CONFIG_HARDENED_USERCOPY. */
	if (count == CHUNK ? copy_from_user(ops, user, sizeof(ops)) :
			     copy_from_user(ops, user, count * sizeof(*ops)))
		return -EFAULT;
	/* The page before this one, if the chunk reaches into it, has been tried already. */
	if (put_user(0, &user[count - 1].result.flags))
		return -EFAULT;
	if (mutex_lock_killable(&client->heap->lock))
		return -EINTR;
	count = hmm_ops_run(client, ops, count, &move);
	mutex_unlock(&client->heap->lock);

	*done += count;
	told = put_results(user, ops, count);
	if (told < count)
		return undo(client, ops + told, count - told, &move);
	if (move.offset)
		finish_move(client, &move, &user[count - 1].result);
	return 0;
}

/* Runs @ops from @done on, and moves @done past those that ran. */
int hmm_run_batch(struct hmm_client *client, struct hmm_op __user *ops, u32 count, u32 *done)
{
	if (*done < count && !put_result(&ops[*done].result, &no_result))
		return -EFAULT;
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
