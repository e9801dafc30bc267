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
static struct hmm_snapshot *copy_now(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	struct hmm_heap *copy = hmm_heap_clone(heap);

	if (IS_ERR(copy)) {
		kfree(snapshot);
		return ERR_CAST(copy);
	}
	snapshot->state = HMM_SNAPSHOT_COPIED;
	snapshot->children = 1;
	snapshot->copy = copy;
	return snapshot;
}

/* Forks with no change between them share a snapshot. */
struct hmm_snapshot *hmm_snapshot_take(struct hmm_heap *heap)
{
	struct hmm_snapshot *snapshot, *new = kzalloc(sizeof(*new), HMM_GFP);

	if (!new)
		return ERR_PTR(-ENOMEM);
	new->state = HMM_SNAPSHOT_PROMISED;
	new->forker = current->tgid;
	hmm_lock(&heap->lock);
	if (heap->fork_copies) {
		hmm_unlock(&heap->lock);
		return copy_now(heap, new);
	}
	if (!heap->snapshot)
		swap(heap->snapshot, new);
	snapshot = heap->snapshot;
	snapshot->children++;
	hmm_unlock(&heap->lock);
	kfree(new);
	return snapshot;
}

void hmm_snapshot_get(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	hmm_lock(&heap->lock);
	snapshot->children++;
	hmm_unlock(&heap->lock);
}

void hmm_snapshot_put(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	bool last;

	hmm_lock(&heap->lock);
	last = !--snapshot->children;
	if (last && snapshot->state == HMM_SNAPSHOT_PROMISED)
		heap->snapshot = NULL;
	hmm_unlock(&heap->lock);
	if (last) {
		hmm_heap_put(snapshot->copy);
		kfree(snapshot);
	}
}

/* The heap's promise ends, with @copy or an error. */
static void end_promise(struct hmm_heap *heap, struct hmm_heap *copy)
{
	struct hmm_snapshot *snapshot = heap->snapshot;

	hmm_assert_locked(&heap->lock);
	heap->snapshot = NULL;
	heap->fork_copies |= snapshot->forker != current->tgid;
	if (IS_ERR(copy)) {
		snapshot->state = HMM_SNAPSHOT_LOST;
		atomic64_inc(&heap->failed_forks);
	} else {
		snapshot->state = HMM_SNAPSHOT_COPIED;
		snapshot->copy = copy;
	}
}

/*
 * Make the copy that the heap has promised, unless another call is quicker or the last
 * child goes.  A failure is the children's, not the caller's.  This waits for no turn.
 */
void hmm_snapshot_settle(struct hmm_heap *heap)
{
	struct hmm_heap *copy = hmm_heap_alloc();
	int err = copy ? 0 : -ENOMEM;

	for (;;) {
		hmm_lock(&heap->lock);
		if (!heap->snapshot)
			err = -ESTALE;
		else if (!err)
			err = hmm_engine_clone(&copy->engine, &copy->store.env, &heap->engine);
		if (err != -EAGAIN)
			break;
		hmm_unlock(&heap->lock);
		err = hmm_store_get_lacking(&copy->store);
	}
	if (heap->snapshot)
		end_promise(heap, err ? ERR_PTR(err) : hmm_heap_finish(copy, 0));
	hmm_unlock(&heap->lock);
	if (err && copy)
		hmm_heap_finish(copy, err);
}

/* A new heap that is as @heap was at @snapshot.  A failure leaves the snapshot as it is. */
struct hmm_heap *hmm_snapshot_open(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	struct hmm_snapshot now;
	struct hmm_heap *copy;

	do {
		if (hmm_lock_killable(&heap->lock))
			return ERR_PTR(-EINTR);
		now = *snapshot;
		hmm_unlock(&heap->lock);
		if (now.state == HMM_SNAPSHOT_LOST)
			return ERR_PTR(-ENOMEM);
		if (now.state == HMM_SNAPSHOT_PROMISED) {
			copy = hmm_heap_clone_as_at(heap, snapshot);
		} else if (now.children > 1) {
			copy = hmm_heap_clone(now.copy);
		} else {
			/* The last child can have the copy itself. */
			copy = now.copy;
			kref_get(&copy->ref);
		}
	} while (copy == ERR_PTR(-ESTALE));
	return copy;
}
