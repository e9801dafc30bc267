// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Copying a heap.  The copy's blocks have label 0, and so will be its first client's.
 *
 * Most forked children exit or call exec before they allocate, so a fork does not
 * copy an index-only heap.  It takes a snapshot, which is only a promise: the copy
 * is made when a child asks for it, or when the heap is about to change and a
 * child is still there.
 */
#include <linux/slab.h>

#include "clone.h"
#include "sysmem.h"
#include "tidy.h"

static bool is_worth_copying(const struct hmm_heap *from, size_t i)
{
	return hmm_env_segment(&from->store.env, i) && hmm_engine_needs_segment(&from->engine, i);
}

static bool seems_worth_copying(struct hmm_heap *from, size_t i)
{
	bool worth;

	hmm_lock(from);
	worth = is_worth_copying(from, i);
	hmm_unlock(from);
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
	return hmm_engine_clone(&heap->engine, &store->env, &from->engine);
}

/*
 * Writers wait in page faults meanwhile, so the copy is of one instant.  Returns
 * -EBUSY if it has to be tried again, and -ESTALE if @from is no longer as it was at
 * @snapshot, unless that is NULL.
 */
static int copy_in_turn(struct hmm_heap *heap, struct hmm_heap *from,
			const struct hmm_snapshot *snapshot)
{
	bool frozen;
	ktime_t since;
	int err = -EBUSY;

	if (hmm_turn_take(from))
		return -EINTR;
	frozen = hmm_store_freeze(&from->store);
	hmm_lock(from);
	since = ktime_get();
	if (snapshot && snapshot != from->snapshot)
		err = -ESTALE;
	else if (frozen)
		err = copy_locked(heap, from);
	hmm_turn_end(from, since);
	hmm_unlock(from);
	hmm_store_thaw(&from->store);
	return err;
}

static struct hmm_heap *clone_as_at(struct hmm_heap *from, const struct hmm_snapshot *snapshot)
{
	struct hmm_heap *heap = hmm_heap_alloc();
	int err;

	if (!heap)
		return ERR_PTR(-ENOMEM);
	for (;;) {
		err = commit_ahead(&heap->store, from);
		if (!err)
			err = copy_in_turn(heap, from, snapshot);
		if (err != -EBUSY)
			return hmm_heap_finish(heap, err);
		/* Let the page faults that have been held up go first. */
		schedule_timeout_killable(1);
	}
}

struct hmm_heap *hmm_heap_clone(struct hmm_heap *from)
{
	struct hmm_heap *heap = clone_as_at(from, NULL);

	if (heap == ERR_PTR(-ENOMEM) && hmm_tidy_segments(from, 0, SIZE_MAX))
		heap = clone_as_at(from, NULL);
	return heap;
}

/* Forks with no change between them share a snapshot. */
struct hmm_snapshot *hmm_snapshot_take(struct hmm_heap *heap)
{
	struct hmm_snapshot *snapshot, *new = kzalloc(sizeof(*new), HMM_GFP);

	if (!new)
		return ERR_PTR(-ENOMEM);
	refcount_set(&new->ref, 1);
	hmm_lock(heap);
	if (!heap->snapshot)
		swap(heap->snapshot, new);
	snapshot = heap->snapshot;
	refcount_inc(&snapshot->ref);
	hmm_unlock(heap);
	kfree(new);
	return snapshot;
}

/*
 * The heap is about to change: make the copy that its snapshot has promised, if
 * anybody still wants it.  A failure is the children's, not the caller's.
 */
void hmm_snapshot_detach(struct hmm_heap *heap)
{
	struct hmm_snapshot *snapshot = heap->snapshot;

	lockdep_assert_held(&heap->lock);
	if (refcount_read(&snapshot->ref) > 1) {
		struct hmm_heap *copy = hmm_heap_alloc();

		if (copy)
			copy = hmm_heap_finish(copy, hmm_engine_clone(&copy->engine,
								      &copy->store.env,
								      &heap->engine));
		if (IS_ERR_OR_NULL(copy)) {
			atomic64_inc(&heap->failed_forks);
			copy = ERR_PTR(-ENOMEM);
		}
		snapshot->copy = copy;
	}
	heap->snapshot = NULL;
	hmm_snapshot_put(snapshot);
}

/* A new heap that is as @heap was at @snapshot.  A failure leaves the promise standing. */
struct hmm_heap *hmm_snapshot_open(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	struct hmm_heap *copy;
	bool changed;

	if (hmm_lock_killable(heap))
		return ERR_PTR(-EINTR);
	changed = heap->snapshot != snapshot;
	hmm_unlock(heap);
	if (!changed) {
		copy = clone_as_at(heap, snapshot);
		if (copy != ERR_PTR(-ESTALE))
			return copy;
	}

	copy = snapshot->copy;
	if (IS_ERR(copy))
		return copy;
	if (refcount_read(&snapshot->ref) > 1)
		return hmm_heap_clone(copy);
	/* The last child to ask can have the copy itself. */
	kref_get(&copy->ref);
	return copy;
}
