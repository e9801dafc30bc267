// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Getting memory for a heap, with its lock dropped: for an operation that the
 * engine could not finish, or for a client that touches the heap's free space.
 */
#include <linux/mm.h>
#include <linux/sched/signal.h>

#include "cap.h"
#include "commit.h"
#include "mapping.h"
#include "reclaim.h"
#include "sysmem.h"

static int widen_table(struct hmm_store *store, size_t slots)
{
	struct hmm_table table;

	/* The table never shrinks. */
	if (slots <= data_race(store->env.slots))
		return 0;
	if (hmm_table_alloc(store, &table, slots))
		return -ENOMEM;
	hmm_lock(store->lock);
	hmm_store_swap_table(store, &table);
	hmm_unlock(store->lock);
	hmm_table_free(store, table);
	return 0;
}

/* Make the new @segment, which has been charged, number @i, unless another task was quicker. */
static void add_segment(struct hmm_store *store, size_t i, void *segment, struct hmm_slot slot)
{
	bool added;

	hmm_segment_name(store, segment, i);
	hmm_lock(store->lock);
	added = hmm_store_add(store, i, segment, slot);
	if (added)
		hmm_engine_segment_added(store->engine, i);
	hmm_unlock_and_reclaim(store);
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
static int commit_range(struct hmm_store *store, size_t first, size_t end, u64 client)
{
	size_t missing = count_missing(store, first, end);
	const size_t bytes = missing * HMM_SEGMENT_COST;
	int err;

	if (bytes > READ_ONCE(hmm_cap) || !hmm_cgroup_could_hold(bytes))
		return -E2BIG;
	if (!hmm_machine_has(bytes) || hmm_cap_charge(bytes))
		return -ENOMEM;
	err = widen_table(store, end);
	for (size_t i = first; !err && missing && i < end; i++) {
		void *segment;

		if (hmm_store_segment(store, i))
			continue;
		segment = hmm_zalloc(HMM_SEGMENT_SIZE);
		if (segment) {
			add_segment(store, i, segment, (struct hmm_slot){ client, HMM_USED });
			missing--;
		}
		if (!segment || hmm_env_yield())
			err = -ENOMEM;
	}
	hmm_cap_uncharge(missing * HMM_SEGMENT_COST);
	return err;
}

/**
 * hmm_commit_lack() - get what an attempt has lacked
 * @store: whose it was
 * @commit: what the operation has got so far
 * @lack: as the attempt left it
 * @spare: receives the bookkeeping, if that is what it lacked
 *
 * Return: 0 if another attempt is worth making, -ENOMEM, or -EINTR.
 */
int hmm_commit_lack(struct hmm_store *store, struct hmm_commit *commit, struct hmm_lack lack,
		    void **spare)
{
	int err = 0;

	if (lack.end) {
		hmm_store_claim(store, &commit->claim, lack.first, lack.end);
		err = commit_range(store, lack.first, lack.end, commit->client);
	} else if (lack.bytes) {
		*spare = hmm_store_zalloc(store, lack.bytes);
		err = *spare ? 0 : -ENOMEM;
	}
	if (hmm_env_yield())
		return -EINTR;
	if (err == -ENOMEM && !commit->reclaimed) {
		commit->reclaimed = true;
		if (hmm_reclaim_all(store))
			return 0;
	}
	return err ? -ENOMEM : 0;
}

/* After a failure, what has been committed for the operation goes back at once. */
void hmm_commit_end(struct hmm_store *store, struct hmm_commit *commit, bool failed)
{
	if (!commit->claim.end)
		return;
	hmm_store_unclaim(store, &commit->claim);
	if (failed)
		hmm_reclaim_brought(store, commit->client, commit->claim.first, commit->claim.end);
}

/* Returns 0 if the fault should be tried again. */
static int commit_touched(struct hmm_store *store, u64 offset, u64 client)
{
	const size_t i = offset >> HMM_SEGMENT_SHIFT;
	bool present, allowed;
	void *segment;

	if (hmm_lock_killable(store->lock))
		return -EINTR;
	present = hmm_env_has(&store->env, offset);
	allowed = hmm_engine_may_touch(store->engine, offset);
	hmm_unlock(store->lock);
	if (present)
		return 0;
	if (!allowed)
		return -EFAULT;
	if (widen_table(store, i + 1) || hmm_cap_charge(HMM_SEGMENT_COST))
		return hmm_reclaim_for_touch(store) ? 0 : -EFAULT;

	segment = hmm_vzalloc_or_oom(HMM_SEGMENT_SIZE);
	if (!segment) {
		hmm_cap_uncharge(HMM_SEGMENT_COST);
		return -ENOMEM;
	}
	add_segment(store, i, segment, (struct hmm_slot){ client, HMM_TOUCHED });
	return 0;
}

/* A task that is being killed gets an error: in kernel mode it would fault again at once. */
vm_fault_t hmm_store_fault(struct hmm_store *store, struct vm_fault *vmf, u64 client)
{
	int err = hmm_store_map(store, vmf);

	if (err == -ENOENT)
		err = commit_touched(store, (u64)vmf->pgoff << PAGE_SHIFT, client);
	return err ? vmf_error(err) : VM_FAULT_NOPAGE;
}
