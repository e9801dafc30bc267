// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A heap's beginning and end. */
#include <linux/debugfs.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "heap.h"
#include "memory/reclaim.h"
#include "memory/sysmem.h"

/* The struct, and about what its inode, xarrays and debugfs files take. */
#define HEAP_COST (sizeof(struct hmm_heap) + SZ_8K)

static atomic64_t next_id;

static void destroy(struct hmm_heap *heap)
{
	hmm_engine_destroy(&heap->engine);
	hmm_store_destroy(&heap->store);
	xa_destroy(&heap->owners);
	hmm_store_uncharge(&heap->store, HEAP_COST);
	WARN_ON_ONCE(atomic_long_read(&heap->store.bookkeeping));
	kfree(heap);
}

static void release(struct kref *ref)
{
	struct hmm_heap *heap = container_of(ref, struct hmm_heap, ref);

	/* This waits for reads in progress; later ones fail. */
	debugfs_remove(heap->debugfs);
	cancel_work_sync(&heap->mail.job_bell.work);
	cancel_work_sync(&heap->mail.senders.work);
	hmm_reclaim_stop(&heap->store);
	path_put(&heap->name);
	destroy(heap);
}

/* @heap may be NULL or an error. */
void hmm_heap_put(struct hmm_heap *heap)
{
	if (!IS_ERR_OR_NULL(heap))
		kref_put(&heap->ref, release);
}

/* A heap that lacks only its memory and its engine, or NULL. */
struct hmm_heap *hmm_heap_alloc(void)
{
	struct hmm_heap *heap = hmm_zalloc(sizeof(*heap));

	if (!heap)
		return NULL;
	if (hmm_store_charge(&heap->store, HEAP_COST)) {
		kfree(heap);
		return NULL;
	}
	kref_init(&heap->ref);
	hmm_mail_init(&heap->mail, &heap->lock);
	hmm_lock_init(&heap->lock);
	xa_init_flags(&heap->owners, XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);
	xa_init_flags(&heap->clients, XA_FLAGS_ACCOUNT);
	heap->nobody.label = HMM_LABEL_NOBODY;
	heap->shared.label = HMM_LABEL_SHARED;

	if (hmm_store_init(&heap->store, &heap->engine, &heap->lock) ||
	    xa_insert(&heap->owners, HMM_LABEL_NOBODY, &heap->nobody, HMM_GFP) ||
	    xa_insert(&heap->owners, HMM_LABEL_SHARED, &heap->shared, HMM_GFP)) {
		destroy(heap);
		return NULL;
	}
	return heap;
}

/* @err is the outcome of starting the engine. */
struct hmm_heap *hmm_heap_finish(struct hmm_heap *heap, int err)
{
	const struct hmm_engine *e = &heap->engine;

	if (err) {
		destroy(heap);
		return ERR_PTR(err);
	}
	heap->id = atomic64_fetch_inc(&next_id);
	heap->reported_brk = e->index.map.brk;
	heap->map_size = PAGE_ALIGN(max(e->config.limit, hmm_extent(e, e->limit)));
	if (!e->shape.stored)
		heap->map_size = PAGE_SIZE;
	hmm_store_offer(&heap->store, NULL, 0);
	hmm_reclaim_start(&heap->store);
	return heap;
}

struct hmm_heap *hmm_heap_create(const struct hmm_config *config)
{
	struct hmm_heap *heap = hmm_heap_alloc();
	int err = 0;

	if (!heap)
		return ERR_PTR(-ENOMEM);
	if (!(config->flags & HMM_CONFIG_NO_STORE))
		err = hmm_store_fill(&heap->store, 0);
	heap->store.may_sleep = true;
	if (!err)
		err = hmm_engine_init(&heap->engine, &heap->store.env, config);
	heap->store.may_sleep = false;
	return hmm_heap_finish(heap, err);
}

