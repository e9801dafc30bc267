// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Putting off a fork's copy of an index-only heap.
 *
 * Most forked children exit or call exec before they allocate, so a fork takes a
 * snapshot, which is only a promise.  The copy is made when a child asks for it, or
 * when the heap is about to change and a child is still there.
 *
 * The second falls to whoever makes the change.  A client that kept forking could so
 * have the others make all its copies, and therefore that happens only once to a heap.
 */
#include <linux/slab.h>

#include "clone.h"
#include "memory/sysmem.h"
#include "snapshot.h"

/* Give the new @snapshot its copy straight away, or free it. */
static struct hmm_snapshot *keep_now(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	struct hmm_heap *copy = hmm_heap_clone(heap);

	if (IS_ERR(copy)) {
		kfree(snapshot);
		return ERR_CAST(copy);
	}
	snapshot->copy = copy;
	return snapshot;
}

/* Forks with no change between them share a snapshot. */
struct hmm_snapshot *hmm_snapshot_take(struct hmm_heap *heap)
{
	struct hmm_snapshot *snapshot, *new = kzalloc(sizeof(*new), HMM_GFP);

	if (!new)
		return ERR_PTR(-ENOMEM);
	refcount_set(&new->ref, 1);
	new->forker = current->tgid;
	hmm_lock(heap);
	if (heap->fork_copies) {
		hmm_unlock(heap);
		return keep_now(heap, new);
	}
	if (!heap->snapshot)
		swap(heap->snapshot, new);
	snapshot = heap->snapshot;
	refcount_inc(&snapshot->ref);
	hmm_unlock(heap);
	kfree(new);
	return snapshot;
}

/*
 * As hmm_heap_clone_as_at(), for a caller that holds the lock, which is dropped to get
 * memory.  It goes on if the caller is killed, and waits for no turn.
 */
static struct hmm_heap *copy_for_children(struct hmm_heap *heap,
					  const struct hmm_snapshot *snapshot)
{
	struct hmm_lack lack = {};
	struct hmm_heap *copy;
	int err = -EAGAIN;

	hmm_unlock(heap);
	copy = hmm_heap_alloc();
	hmm_lock(heap);
	if (!copy)
		return ERR_PTR(-ENOMEM);
	while (err == -EAGAIN) {
		err = heap->snapshot == snapshot ? hmm_heap_copy_index(copy, heap, &lack) : -ESTALE;
		if (err != -EAGAIN)
			break;
		hmm_unlock(heap);
		if (hmm_store_stash(&copy->store, &lack))
			err = -ENOMEM;
		hmm_lock(heap);
	}
	hmm_store_unstash(&copy->store, &lack);
	return hmm_heap_finish(copy, err);
}

/*
 * The heap is about to change: make the copy that its snapshot has promised, if
 * anybody still wants it.  A failure is the children's, not the caller's.  The lock
 * may be dropped meanwhile, and another call may then be quicker.
 */
void hmm_snapshot_detach(struct hmm_heap *heap)
{
	struct hmm_snapshot *snapshot = heap->snapshot;
	const bool wanted = refcount_read(&snapshot->ref) > 1;
	struct hmm_heap *copy = NULL;

	lockdep_assert_held(&heap->lock);
	refcount_inc(&snapshot->ref);
	if (wanted) {
		heap->fork_copies |= snapshot->forker != current->tgid;
		copy = copy_for_children(heap, snapshot);
	}
	/* A copy is finished under the lock, so one that has succeeded is never too late. */
	if (heap->snapshot == snapshot) {
		if (IS_ERR(copy))
			atomic64_inc(&heap->failed_forks);
		snapshot->copy = copy;
		heap->snapshot = NULL;
		refcount_dec(&snapshot->ref);
	}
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
		copy = hmm_heap_clone_as_at(heap, snapshot);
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
