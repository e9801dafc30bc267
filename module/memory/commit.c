// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Getting memory for a heap, with its lock dropped: for an operation that the
 * engine could not finish, or for a client that touches the heap's free space.
 */
#include <linux/mm.h>
#include <linux/sched/signal.h>

#include "cap.h"
#include "commit.h"
#include "heap/snapshot.h"
#include "reclaim.h"
#include "sysmem.h"

static int widen_table(struct hmm_heap *heap, size_t slots)
{
	struct hmm_table table;

	/* The table never shrinks. */
	if (slots <= data_race(heap->store.env.slots))
		return 0;
	if (hmm_table_alloc(&heap->store, &table, slots))
		return -ENOMEM;
	hmm_lock(heap);
	hmm_store_swap_table(&heap->store, &table);
	hmm_unlock(heap);
	hmm_table_free(&heap->store, table);
	return 0;
}

/* Make the new @segment, which has been charged, number @i, unless another task was quicker. */
static void add_segment(struct hmm_heap *heap, size_t i, void *segment)
{
	bool added;

	hmm_segment_name(&heap->store, segment, i);
	hmm_lock(heap);
	added = hmm_store_add(&heap->store, i, segment);
	if (added)
		hmm_engine_segment_added(&heap->engine, i);
	hmm_unlock_changed(heap);
	if (!added)
		hmm_segment_free(segment);
}

static size_t count_missing(struct hmm_store *store, size_t first, size_t end)
{
	size_t missing = end - first;

	/* A segment beyond the table as it was a moment ago counts as missing. */
	for (size_t i = first; i < min(end, data_race(store->env.slots)); i++) {
		missing -= !!hmm_store_segment(store, i);
		cond_resched();
	}
	return missing;
}

/*
 * Commit the claimed segments [@first, @end).  What is sure to fail does so before it
 * begins, and with -E2BIG if no memory that others might give back would help.
 */
static int commit_range(struct hmm_heap *heap, size_t first, size_t end)
{
	size_t missing = count_missing(&heap->store, first, end);
	const size_t bytes = missing * HMM_SEGMENT_COST;
	int err;

	if (bytes > READ_ONCE(hmm_cap) || !hmm_cgroup_could_hold(bytes))
		return -E2BIG;
	if (!hmm_machine_has(bytes) || hmm_cap_charge(bytes))
		return -ENOMEM;
	err = widen_table(heap, end);
	for (size_t i = first; !err && missing && i < end; i++) {
		void *segment;

		if (hmm_store_segment(&heap->store, i))
			continue;
		segment = hmm_vzalloc(HMM_SEGMENT_SIZE);
		if (segment) {
			add_segment(heap, i, segment);
			missing--;
		}
		if (!segment || hmm_env_yield())
			err = -ENOMEM;
	}
	hmm_cap_uncharge(missing * HMM_SEGMENT_COST);
	return err;
}

/* Get what the last attempt lacked.  Returns 0 if another is worth making, -ENOMEM or -EINTR. */
static int get_lacking(struct hmm_heap *heap, struct hmm_commit *commit)
{
	struct hmm_lack *lack = &commit->lack;
	int err = 0;

	if (lack->end) {
		hmm_store_claim(&heap->store, &commit->claim, lack->first, lack->end);
		err = commit_range(heap, lack->first, lack->end);
	} else if (lack->bytes) {
		err = hmm_store_stash(&heap->store, lack);
	}
	lack->end = 0;
	lack->bytes = 0;

	if (hmm_env_yield())
		return -EINTR;
	if (err == -ENOMEM && !commit->reclaimed) {
		commit->reclaimed = true;
		if (hmm_reclaim_all())
			return 0;
	}
	return err ? -ENOMEM : 0;
}

/**
 * hmm_commit_until_done() - attempt a change until it no longer answers -EAGAIN
 * @heap: its lock is held on entry and on return, and dropped between attempts
 * @commit: for hmm_commit_end()
 * @attempt: called under the lock
 * @arg: for @attempt
 *
 * Return: the last attempt's answer, -ENOMEM, or -EINTR if the caller is being killed.
 */
int hmm_commit_until_done(struct hmm_heap *heap, struct hmm_commit *commit,
			  int (*attempt)(void *arg), void *arg)
{
	int ret;

	do {
		heap->store.lack = &commit->lack;
		ret = attempt(arg);
		heap->store.lack = NULL;
		if (ret != -EAGAIN)
			break;

		heap->committing++;
		hmm_unlock(heap);
		ret = get_lacking(heap, commit);
		hmm_lock_to_change(heap);
		heap->committing--;
	} while (!ret);
	return ret;
}

/* After a failure, what has been committed for the operation goes back at once. */
void hmm_commit_end(struct hmm_heap *heap, struct hmm_commit *commit, bool failed)
{
	hmm_store_unstash(&heap->store, &commit->lack);
	if (!commit->claim.end)
		return;
	hmm_store_unclaim(&heap->store, &commit->claim);
	if (failed)
		hmm_reclaim_range(heap, commit->claim.first, commit->claim.end);
}

/* Returns 0 if the fault should be tried again. */
static int commit_touched(struct hmm_heap *heap, u64 offset)
{
	const size_t i = offset >> HMM_SEGMENT_SHIFT;
	bool present, allowed;
	void *segment;

	if (hmm_lock_killable(heap))
		return 0;
	present = hmm_env_has(&heap->store.env, offset);
	allowed = hmm_engine_may_touch(&heap->engine, offset);
	hmm_unlock(heap);
	if (present)
		return 0;
	if (!allowed)
		return -EFAULT;
	/* Other heaps cannot be asked, since one might end here, under mmap_lock. */
	if (widen_table(heap, i + 1) || hmm_cap_charge(HMM_SEGMENT_COST))
		return hmm_reclaim_range(heap, 0, SIZE_MAX) ? 0 : -EFAULT;

	segment = hmm_vzalloc_or_oom(HMM_SEGMENT_SIZE);
	if (!segment) {
		hmm_cap_uncharge(HMM_SEGMENT_COST);
		return -ENOMEM;
	}
	add_segment(heap, i, segment);
	return 0;
}

vm_fault_t hmm_heap_fault(struct hmm_heap *heap, struct vm_fault *vmf)
{
	int err = hmm_store_map(&heap->store, vmf);

	if (err == -ENOENT)
		err = commit_touched(heap, (u64)vmf->pgoff << PAGE_SHIFT);
	return err ? vmf_error(err) : VM_FAULT_NOPAGE;
}
