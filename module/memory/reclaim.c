// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Giving unused memory back.
 *
 * A free gives back nothing, since the same memory is often wanted again at once.
 * While a heap changes, a worker looks at it every few seconds.  It marks the
 * segments that the engine does not need, and removes those that still have their
 * mark from the last time.  A trim, a client's end and a shortage do not wait for
 * the second look.  All of it is done in short steps.
 */
#include "reclaim.h"

#define PERIOD		(2 * HZ)

/* Segments that one step looks at, and that it removes. */
#define LOOK_AT		256
#define REMOVE		8

static struct workqueue_struct *reclaim_queue;

static void reclaim_later(struct hmm_heap *heap)
{
	WRITE_ONCE(heap->reclaim_used, true);
	queue_delayed_work(reclaim_queue, &heap->reclaim, PERIOD);
}

/**
 * struct sweep - a pass over a heap's segments
 * @at: the next to look at
 * @end: where to stop
 * @at_once: remove what is unneeded, however lately it was used
 * @removed_some: it has removed a segment
 * @left_some: it has seen an unneeded segment that it did not remove
 */
struct sweep {
	size_t at;
	size_t end;
	bool at_once;
	bool removed_some;
	bool left_some;
};

/* Look at the next few segments, and list those that are to go.  Returns how many. */
static size_t find_ripe(struct hmm_heap *heap, struct sweep *sweep, size_t ripe[REMOVE])
{
	struct hmm_store *store = &heap->store;
	size_t stop, count = 0;

	lockdep_assert_held(&heap->lock);
	sweep->end = min(sweep->end, store->env.slots);
	stop = min(sweep->end, sweep->at + LOOK_AT);
	for (; sweep->at < stop && count < REMOVE; sweep->at++) {
		const size_t i = sweep->at;

		if (!store->env.segments[i] || hmm_engine_needs_segment(&heap->engine, i))
			continue;
		if (hmm_store_mark_idle(store, i) || sweep->at_once)
			ripe[count++] = i;
		else
			sweep->left_some = true;
	}
	return count;
}

static void sweep_step(struct hmm_heap *heap, struct sweep *sweep)
{
	struct hmm_store *store = &heap->store;
	size_t ripe[REMOVE], count;
	void *removed[REMOVE];

	mutex_lock(&store->unmap_lock);
	hmm_lock(heap);
	count = find_ripe(heap, sweep, ripe);
	hmm_unlock(heap);
	for (size_t i = 0; i < count; i++) {
		hmm_store_unmap(store, ripe[i], ripe[i] + 1);
		hmm_lock(heap);
		removed[i] = hmm_store_remove_idle(store, ripe[i]);
		hmm_unlock(heap);
	}
	mutex_unlock(&store->unmap_lock);

	while (count--) {
		sweep->removed_some |= !!removed[count];
		sweep->left_some |= !removed[count];
		hmm_segment_free(removed[count]);
	}
	cond_resched();
}

/* Returns whether it has removed any. */
static bool sweep_segments(struct hmm_heap *heap, struct sweep sweep)
{
	while (sweep.at < sweep.end)
		sweep_step(heap, &sweep);
	if (sweep.left_some)
		reclaim_later(heap);
	return sweep.removed_some;
}

/* A call that is away getting memory may count on bookkeeping that still looks unneeded. */
static void sweep_bookkeeping(struct hmm_heap *heap)
{
	ulong zone = 0;

	for (bool more = true; more; cond_resched()) {
		hmm_lock(heap);
		more = !heap->committing && hmm_engine_tidy(&heap->engine, &zone);
		hmm_unlock(heap);
	}
}

/* Drop the lock, see that the worker will come, and do what release_at asks for. */
void hmm_unlock_and_reclaim(struct hmm_heap *heap)
{
	const struct hmm_span release = heap->engine.release;

	heap->engine.release = (struct hmm_span){};
	heap->reclaim_due = true;
	hmm_unlock(heap);
	reclaim_later(heap);
	hmm_reclaim_range(heap, DIV_ROUND_UP(release.from, HMM_SEGMENT_SIZE),
			  release.to >> HMM_SEGMENT_SHIFT);
}

/* Give back now what the heap does not need of the segments [@first, @end); true if any. */
bool hmm_reclaim_range(struct hmm_heap *heap, size_t first, size_t end)
{
	return sweep_segments(heap, (struct sweep){ .at = first, .end = end, .at_once = true });
}

/* Give back now all that the heap does not need. */
void hmm_reclaim(struct hmm_heap *heap)
{
	hmm_reclaim_range(heap, 0, SIZE_MAX);
	sweep_bookkeeping(heap);
}

void hmm_reclaim_work(struct work_struct *work)
{
	struct hmm_heap *heap = container_of(to_delayed_work(work), struct hmm_heap, reclaim);

	hmm_lock(heap);
	heap->reclaim_due = false;
	hmm_unlock(heap);
	sweep_segments(heap, (struct sweep){ .end = SIZE_MAX });
	sweep_bookkeeping(heap);
}

int hmm_reclaim_init(void)
{
	reclaim_queue = alloc_workqueue("hmm-reclaim", WQ_UNBOUND, 0);
	return reclaim_queue ? 0 : -ENOMEM;
}

void hmm_reclaim_exit(void)
{
	destroy_workqueue(reclaim_queue);
}
