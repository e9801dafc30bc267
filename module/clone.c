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
	/* Whatever is added later is allocated under the lock. */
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

static int copy_segments(struct hmm_store *store, struct hmm_heap *from)
{
	const struct hmm_env *source = &from->store.env;

	for (size_t i = 0; i < source->slots; i++) {
		if (hmm_env_yield())
			return -EINTR;
		if (is_worth_copying(from, i)) {
			if (hmm_store_fill(store, i))
				return -ENOMEM;
			memcpy(store->env.segments[i], source->segments[i], HMM_SEGMENT_SIZE);
		} else if (hmm_env_segment(&store->env, i)) {
			hmm_store_mark_idle(store, i);
			hmm_segment_free(hmm_store_remove_idle(store, i));
		}
	}
	return 0;
}

/*
 * Clients wait in page faults meanwhile, so the copy is of one instant.  Returns
 * -EBUSY if a fault that began earlier has yet to end.
 */
static int copy_frozen(struct hmm_heap *heap, struct hmm_heap *from)
{
	int err;

	if (!hmm_store_freeze(&from->store))
		return -EBUSY;
	if (from->store.env.slots)
		hmm_store_unmap(&from->store, 0, from->store.env.slots);
	err = copy_segments(&heap->store, from);
	hmm_store_thaw(&from->store);
	if (err)
		return err;
	return hmm_engine_clone(&heap->engine, &heap->store.env, &from->engine);
}

static int copy_in_turn(struct hmm_heap *heap, struct hmm_heap *from)
{
	ktime_t since;
	int err;

	if (hmm_turn_take(from))
		return -EINTR;
	mutex_lock(&from->store.unmap_lock);
	hmm_lock(from);
	since = ktime_get();
	err = copy_frozen(heap, from);
	hmm_turn_end(from, since);
	hmm_unlock(from);
	mutex_unlock(&from->store.unmap_lock);
	return err;
}

struct hmm_heap *hmm_heap_clone(struct hmm_heap *from)
{
	struct hmm_heap *heap = hmm_heap_alloc();
	int err;

	if (!heap)
		return ERR_PTR(-ENOMEM);
	err = commit_ahead(&heap->store, from);
	while (!err) {
		err = copy_in_turn(heap, from);
		if (err != -EBUSY)
			break;
		schedule_timeout_killable(1);
		err = hmm_env_yield() ? -EINTR : 0;
	}
	return hmm_heap_finish(heap, err);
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
 * anybody still wants it.  A failure is the children's, not the caller's.  Only
 * if @killable is there an error, -EINTR, after which the promise stands.
 */
int hmm_snapshot_detach(struct hmm_heap *heap, bool killable)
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
			if (killable && hmm_env_yield())
				return -EINTR;
			atomic64_inc(&heap->failed_forks);
			copy = ERR_PTR(-ENOMEM);
		}
		snapshot->copy = copy;
	}
	heap->snapshot = NULL;
	hmm_snapshot_put(snapshot);
	return 0;
}

/* A new heap that is as @heap was at @snapshot.  The caller has no more use for @snapshot. */
struct hmm_heap *hmm_snapshot_open(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	struct hmm_heap *copy;
	int err = 0;

	if (hmm_lock_killable(heap))
		return ERR_PTR(-EINTR);
	if (heap->snapshot == snapshot)
		err = hmm_snapshot_detach(heap, true);
	copy = err ? ERR_PTR(err) : snapshot->copy;
	hmm_unlock(heap);
	if (IS_ERR(copy))
		return copy;

	if (refcount_read(&snapshot->ref) > 1)
		return hmm_heap_clone(copy);
	kref_get(&copy->ref);
	return copy;
}
