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
#include <linux/wait.h>

#include "mapping.h"
#include "reclaim.h"

#define PERIOD		(2 * HZ)

/* Segments that one step looks at, and that it removes. */
#define LOOK_AT		256
#define REMOVE		8

static struct workqueue_struct *reclaim_queue;

static LIST_HEAD(stores);
static DEFINE_SPINLOCK(stores_lock);
static DECLARE_WAIT_QUEUE_HEAD(visit_ended);

static void reclaim_later(struct hmm_store *store)
{
	WRITE_ONCE(store->reclaim.queued, true);
	queue_delayed_work(reclaim_queue, &store->reclaim.work, PERIOD);
}

/**
 * struct sweep - a pass over a heap's segments
 * @why: decides which of the unneeded ones go
 * @client: with BROUGHT, as in struct hmm_slot
 * @at: the next to look at
 * @end: where to stop
 * @kept: bytes that it has spared for hmm_reclaim.keep
 * @removed_some: it has removed a segment
 * @left_some: it has seen one that is to go, but has not removed it
 */
struct sweep {
	enum reason {
		AGE,		/* those that are still idle from the last time */
		BROUGHT,	/* those that @client has brought in */
		REQUEST,	/* all */
		TOUCH,		/* not those of other touches: one access may need several */
	} why;
	u32 client;
	size_t at;
	size_t end;
	u64 kept;
	bool removed_some;
	bool left_some;
};

/* Whether the unneeded segment @i stays.  The lowest are kept, which most fits use first. */
static bool spares(const struct hmm_store *store, struct sweep *sweep, size_t i)
{
	if (sweep->why == REQUEST)
		return false;
	if (sweep->why == TOUCH)
		return READ_ONCE(store->slots[i].use) == HMM_TOUCHED;
	if (sweep->kept < store->reclaim.keep) {
		sweep->kept += HMM_SEGMENT_SIZE;
		return true;
	}
	return sweep->why == BROUGHT && store->slots[i].client != sweep->client;
}

/* Look at the next few segments, and list those that are to go.  Returns how many. */
static size_t find_ripe(struct hmm_store *store, struct sweep *sweep, size_t ripe[REMOVE])
{
	size_t stop, count = 0;

	hmm_assert_locked(store->lock);
	sweep->end = min(sweep->end, store->env.slots);
	stop = min(sweep->end, sweep->at + LOOK_AT);
	for (; sweep->at < stop && count < REMOVE; sweep->at++) {
		const size_t i = sweep->at;

		if (!store->env.segments[i] || hmm_engine_needs_segment(store->engine, i) ||
		    spares(store, sweep, i))
			continue;
		if (hmm_store_mark_idle(store, i) || sweep->why != AGE)
			ripe[count++] = i;
		else
			sweep->left_some = true;
	}
	return count;
}

static void sweep_step(struct hmm_store *store, struct sweep *sweep)
{
	size_t ripe[REMOVE], count;
	void *removed[REMOVE];

	mutex_lock(&store->unmap_lock);
	hmm_lock(store->lock);
	count = find_ripe(store, sweep, ripe);
	hmm_unlock(store->lock);
	for (size_t i = 0; i < count; i++) {
		hmm_store_unmap(store, ripe[i], ripe[i] + 1);
		hmm_lock(store->lock);
		removed[i] = hmm_store_remove_idle(store, ripe[i]);
		hmm_unlock(store->lock);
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
static bool sweep_segments(struct hmm_store *store, struct sweep sweep)
{
	while (sweep.at < sweep.end)
		sweep_step(store, &sweep);
	if (sweep.left_some)
		reclaim_later(store);
	return sweep.removed_some;
}

/* A call that is away getting memory may count on bookkeeping that still looks unneeded. */
static void sweep_bookkeeping(struct hmm_store *store)
{
	ulong zone = 0;

	for (bool more = true; more; cond_resched()) {
		hmm_lock(store->lock);
		more = !store->reclaim.committing && hmm_engine_tidy(store->engine, &zone);
		hmm_unlock(store->lock);
	}
}

/* Drop the lock, see that the worker will come, and do what release_at asks for. */
void hmm_unlock_and_reclaim(struct hmm_store *store)
{
	const struct hmm_span release = store->engine->release;

	store->engine->release = (struct hmm_span){};
	store->reclaim.due = true;
	hmm_unlock(store->lock);
	reclaim_later(store);
	hmm_reclaim_range(store, DIV_ROUND_UP(release.from, HMM_SEGMENT_SIZE),
			  release.to >> HMM_SEGMENT_SHIFT);
}

/* Give back now what the heap does not need of the segments [@first, @end); true if any. */
bool hmm_reclaim_range(struct hmm_store *store, size_t first, size_t end)
{
	return sweep_segments(store, (struct sweep){ .why = REQUEST, .at = first, .end = end });
}

/* Give back now all that the heap does not need. */
void hmm_reclaim(struct hmm_store *store)
{
	hmm_reclaim_range(store, 0, SIZE_MAX);
	sweep_bookkeeping(store);
}

/* Of the segments [@first, @end), what @client has not brought in may be keeping others fast. */
void hmm_reclaim_brought(struct hmm_store *store, u64 client, size_t first, size_t end)
{
	sweep_segments(store, (struct sweep){ BROUGHT, client, first, end });
}

/* A client has ended. */
void hmm_reclaim_after(struct hmm_store *store, u64 client)
{
	hmm_reclaim_brought(store, client, 0, SIZE_MAX);
	sweep_bookkeeping(store);
}

int hmm_reclaim_keep(struct hmm_store *store, u64 bytes)
{
	if (hmm_lock_killable(store->lock))
		return -EINTR;
	store->reclaim.keep = bytes;
	hmm_unlock_and_reclaim(store);
	return 0;
}

static void reclaim_work(struct work_struct *work)
{
	struct hmm_store *store = container_of(work, struct hmm_store, reclaim.work.work);

	hmm_lock(store->lock);
	store->reclaim.due = false;
	hmm_unlock(store->lock);
	sweep_segments(store, (struct sweep){ .why = AGE, .end = SIZE_MAX });
	sweep_bookkeeping(store);
}

/* End the visit to @store, unless that is NULL, and begin one to the next that has memory. */
static struct hmm_store *visit_next(struct hmm_store *store)
{
	struct hmm_store *found = NULL;

	spin_lock(&stores_lock);
	if (store && !--store->reclaim.visitors && store->reclaim.leaving)
		wake_up_all(&visit_ended);
	store = list_prepare_entry(store, &stores, reclaim.link);
	list_for_each_entry_continue(store, &stores, reclaim.link) {
		/* The first segment always stays.  This is only a hint, so it needs no lock. */
		if (data_race(store->committed) > HMM_SEGMENT_SIZE && !store->reclaim.leaving) {
			store->reclaim.visitors++;
			found = store;
			break;
		}
	}
	spin_unlock(&stores_lock);
	return found;
}

static bool sweep_all(const struct hmm_store *own, enum reason why)
{
	bool found = false;

	for (struct hmm_store *store = visit_next(NULL); store; store = visit_next(store)) {
		/* A heap that is in a long hold must not delay the clients of others. */
		if (store == own || !mutex_is_locked(&store->lock->turn))
			found |= sweep_segments(store, (struct sweep){ why, .end = SIZE_MAX });
	}
	return found;
}

/*
 * Memory is short for a call on @own, or on no heap if that is NULL: have every heap
 * give back what it does not need.  True if there was any.
 */
bool hmm_reclaim_all(const struct hmm_store *own)
{
	return sweep_all(own, REQUEST);
}

/* The same for a page fault. */
bool hmm_reclaim_for_touch(const struct hmm_store *own)
{
	return sweep_all(own, TOUCH);
}

/* The store's engine has been started. */
void hmm_reclaim_start(struct hmm_store *store)
{
	INIT_DELAYED_WORK(&store->reclaim.work, reclaim_work);
	spin_lock(&stores_lock);
	list_add_tail(&store->reclaim.link, &stores);
	spin_unlock(&stores_lock);
}

static bool try_to_leave(struct hmm_reclaim *reclaim)
{
	bool left;

	spin_lock(&stores_lock);
	reclaim->leaving = true;
	left = !reclaim->visitors;
	if (left)
		list_del(&reclaim->link);
	spin_unlock(&stores_lock);
	return left;
}

void hmm_reclaim_stop(struct hmm_store *store)
{
	wait_event(visit_ended, try_to_leave(&store->reclaim));
	if (store->reclaim.queued)
		cancel_delayed_work_sync(&store->reclaim.work);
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
