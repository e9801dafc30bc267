/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Writing results to the caller.
 *
 * They are first written under the heap's lock, with page faults disabled, so
 * that an operation and the news of it are one step.  Only if that fails are
 * they written again with the lock dropped, while the new blocks are busy.
 */
#ifndef HMM_RESULTS_H
#define HMM_RESULTS_H

#include <linux/uaccess.h>

#include "heap/change.h"

/*
 * The results of @count operations go to @to, and to the same place in the
 * operations after that.  Returns how many were written.
 */
static __always_inline u32 hmm_put_results(struct hmm_result __user *to, const struct hmm_op *from,
					   u32 count)
{
	const struct hmm_op *op = from;

	if (!user_write_access_begin(to, (count - 1) * sizeof(*op) + sizeof(*to)))
		return 0;
	for (; op < from + count; op++, to = (void __user *)to + sizeof(*op)) {
		unsafe_put_user(op->result.offset, &to->offset, fault);
		unsafe_put_user(op->result.size, &to->size, fault);
		unsafe_put_user(op->result.error, &to->error, fault);
		unsafe_put_user(op->result.flags, &to->flags, fault);
	}
fault:
	user_write_access_end();
	return op - from;
}

/* True if all could be written without a page fault. */
static __always_inline bool hmm_put_results_now(struct hmm_result __user *to,
						const struct hmm_op *from, u32 count)
{
	u32 written;

	pagefault_disable();
	written = hmm_put_results(to, from, count);
	pagefault_enable();
	return written == count;
}

/* Write them with the lock dropped; the caller has made their blocks busy.  Returns how many. */
static inline u32 hmm_put_results_unlocked(struct hmm_heap *heap, struct hmm_result __user *to,
					   const struct hmm_op *from, u32 count)
{
	hmm_unlock_changed(heap);
	count = hmm_put_results(to, from, count);
	hmm_lock_to_change(heap);
	return count;
}

#endif /* HMM_RESULTS_H */
