// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Copying a heap.  The copy's blocks have label 0, and so will be its first client's.
 *
 * The original's lock is held for the copying alone.  The copy's segments are got
 * beforehand, and any bookkeeping that is not to be had at once, between attempts.
 */
#include "clone.h"
#include "memory/mapping.h"
#include "memory/reclaim.h"
#include "memory/sysmem.h"

static bool is_worth_copying(const struct hmm_heap *from, size_t i)
{
	return hmm_env_segment(&from->store.env, i) && hmm_engine_needs_segment(&from->engine, i);
}

static bool seems_worth_copying(struct hmm_heap *from, size_t i)
{
	bool worth;

	hmm_lock(&from->lock);
	worth = is_worth_copying(from, i);
	hmm_unlock(&from->lock);
	return worth;
}

/* Get the memory that a copy of @from would need now, before anybody has to wait for it. */
static int commit_ahead(struct hmm_store *store, struct hmm_heap *from)
{
	/* Whatever is added later makes the clone begin again. */
	const size_t slots = data_race(from->store.env.slots);
	size_t bytes = 0;

	for (size_t i = 0; i < slots && !hmm_env_yield(); i++)
		bytes += seems_worth_copying(from, i) ? HMM_SEGMENT_COST : 0;
	if (bytes && (!hmm_cgroup_could_hold(bytes) || !hmm_machine_has(bytes)))
		return -ENOMEM;
	for (size_t i = slots; i--;) {
		if (hmm_env_yield())
			return -EINTR;
		if (seems_worth_copying(from, i) && hmm_store_fill(store, i))
			return -ENOMEM;
	}
	return 0;
}

static bool has_all_segments(const struct hmm_store *store, const struct hmm_heap *from)
{
	for (size_t i = 0; i < from->store.env.slots; i++)
		if (is_worth_copying(from, i) && !hmm_env_segment(&store->env, i))
			return false;
	return true;
}

/* Returns -EBUSY if @from has come to need more than was committed ahead. */
static int copy_locked(struct hmm_heap *heap, struct hmm_heap *from)
{
	struct hmm_store *store = &heap->store;

	if (!has_all_segments(store, from))
		return -EBUSY;
	if (hmm_engine_clone(&heap->engine, &store->env, &from->engine))
		return -EAGAIN;
	if (from->store.env.slots)
		hmm_store_unmap(&from->store, 0, from->store.env.slots);
	for (size_t i = 0; i < store->env.slots; i++) {
		if (is_worth_copying(from, i)) {
			memcpy(store->env.segments[i], from->store.env.segments[i],
			       HMM_SEGMENT_SIZE);
		} else if (store->env.segments[i]) {
			hmm_store_mark_idle(store, i);
			hmm_segment_free(hmm_store_remove_idle(store, i));
		}
		if (hmm_env_yield())
			return -EINTR;
	}
	return 0;
}

/*
 * Writers wait in page faults meanwhile, so the copy is of one instant.  Returns
 * -EBUSY or -EAGAIN if it has to be tried again.
 */
static int copy_in_turn(struct hmm_heap *heap, struct hmm_heap *from,
			const struct hmm_snapshot *snapshot)
{
	bool frozen;
	ktime_t since;
	int err = -EBUSY;

	if (hmm_turn_take(&from->lock))
		return -EINTR;
	frozen = hmm_store_freeze(&from->store);
	hmm_lock(&from->lock);
	since = ktime_get();
	if (snapshot && snapshot != from->snapshot)
		err = -ESTALE;
	else if (frozen)
		err = copy_locked(heap, from);
	hmm_turn_end(&from->lock, since);
	hmm_unlock(&from->lock);
	hmm_store_thaw(&from->store);
	return err;
}

static struct hmm_heap *try_clone(struct hmm_heap *from, const struct hmm_snapshot *snapshot)
{
	struct hmm_heap *heap = hmm_heap_alloc();
	int err;

	if (!heap)
		return ERR_PTR(-ENOMEM);
	do {
		err = commit_ahead(&heap->store, from);
		if (!err)
			err = copy_in_turn(heap, from, snapshot);
		if (err == -EAGAIN && hmm_store_get_lacking(&heap->store))
			err = -ENOMEM;
		/* Let the page faults that have been held up go first. */
		if (err == -EBUSY)
			schedule_timeout_killable(1);
	} while (err == -EAGAIN || err == -EBUSY);
	return hmm_heap_finish(heap, err);
}

/* Fails with -ESTALE if @from is no longer as it was at @snapshot, unless that is NULL. */
struct hmm_heap *hmm_heap_clone(struct hmm_heap *from, const struct hmm_snapshot *snapshot)
{
	struct hmm_heap *heap = try_clone(from, snapshot);

	if (heap == ERR_PTR(-ENOMEM) && hmm_reclaim_all(&from->store))
		heap = try_clone(from, snapshot);
	return heap;
}
