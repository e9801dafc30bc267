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
#include <linux/memcontrol.h>
#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "clone.h"
#include "memory/reclaim.h"
#include "memory/sysmem.h"
#include "snapshot.h"

/* Give the new @snapshot its copy straight away, or free it. */
static struct hmm_snapshot *copy_now(struct hmm_heap *heap, struct hmm_snapshot *snapshot)
{
	struct hmm_heap *copy = hmm_heap_clone(heap, NULL);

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

/* The heap's promise ends, with @copy or, if that is NULL, in a loss. */
static void end_promise(struct hmm_heap *heap, struct hmm_heap *copy)
{
	struct hmm_snapshot *snapshot = heap->snapshot;

	hmm_assert_locked(&heap->lock);
	heap->snapshot = NULL;
	heap->fork_copies |= snapshot->forker != current->tgid;
	snapshot->state = copy ? HMM_SNAPSHOT_COPIED : HMM_SNAPSHOT_LOST;
	snapshot->copy = copy;
	if (!copy)
		atomic64_inc(&heap->failed_forks);
}

/* Make the promised copy, unless another call is quicker.  It waits for no turn. */
static int copy_promised(struct hmm_heap *heap)
{
	struct hmm_heap *copy = hmm_heap_alloc();
	int err;

	if (!copy)
		return -ENOMEM;
	do {
		hmm_lock(&heap->lock);
		err = -ESTALE;
		if (heap->snapshot)
			err = hmm_engine_clone(&copy->engine, &copy->store.env, &heap->engine);
		if (!err)
			end_promise(heap, hmm_heap_finish(copy, 0));
		hmm_unlock(&heap->lock);
	} while (err == -EAGAIN && !hmm_store_get_lacking(&copy->store));
	if (err)
		hmm_heap_finish(copy, err);
	return err == -EAGAIN ? -ENOMEM : 0;
}

/*
 * End the heap's promise, if it has one.  A shortage is the children's loss, not the
 * caller's.  But vmalloc serves no task that is being killed: then this returns -EINTR,
 * and the promise stands.
 */
int hmm_snapshot_settle_killable(struct hmm_heap *heap)
{
	if (!copy_promised(heap) || (hmm_reclaim_all(NULL) && !copy_promised(heap)))
		return 0;
	if (fatal_signal_pending(current))
		return -EINTR;
	hmm_lock(&heap->lock);
	if (heap->snapshot)
		end_promise(heap, NULL);
	hmm_unlock(&heap->lock);
	return 0;
}

struct settling {
	struct work_struct work;
	struct hmm_heap *heap;
	struct mem_cgroup *payer;
};

static void settle_work(struct work_struct *work)
{
	const struct settling *settling = container_of(work, struct settling, work);
	struct mem_cgroup *old = set_active_memcg(settling->payer);

	hmm_snapshot_settle_killable(settling->heap);
	set_active_memcg(old);
}

/* For a caller that has to change the heap even if it is being killed: a worker stands in. */
void hmm_snapshot_settle(struct hmm_heap *heap)
{
	struct settling settling = { .heap = heap };

	if (!hmm_snapshot_settle_killable(heap))
		return;
	settling.payer = get_mem_cgroup_from_mm(current->mm);
	INIT_WORK_ONSTACK(&settling.work, settle_work);
	queue_work(system_long_wq, &settling.work);
	flush_work(&settling.work);
	destroy_work_on_stack(&settling.work);
	mem_cgroup_put(settling.payer);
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
			copy = hmm_heap_clone(heap, snapshot);
		} else if (now.children > 1) {
			copy = hmm_heap_clone(now.copy, NULL);
		} else {
			/* The last child can have the copy itself. */
			copy = now.copy;
			kref_get(&copy->ref);
		}
	} while (copy == ERR_PTR(-ESTALE));
	return copy;
}
