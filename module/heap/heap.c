// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A heap's life, and the questions that can be asked of it. */
#include <linux/debugfs.h>
#include <linux/mm.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "device/name.h"
#include "memory/reclaim.h"
#include "memory/sysmem.h"

/* The struct, and about what its inode, xarrays and debugfs files take. */
#define HEAP_COST (sizeof(struct hmm_heap) + SZ_8K)

static atomic64_t next_id;

static LIST_HEAD(heaps);
static DEFINE_SPINLOCK(heaps_lock);

static void heap_release(struct kref *ref)
{
	struct hmm_heap *heap = container_of(ref, struct hmm_heap, ref);

	spin_lock(&heaps_lock);
	list_del(&heap->link);
	spin_unlock(&heaps_lock);
	/* This waits for reads in progress; later ones fail. */
	debugfs_remove(heap->debugfs);
	/* A copy that nobody has used may end under the lock of its original. */
	if (heap->reclaim_used)
		cancel_delayed_work_sync(&heap->reclaim);

	hmm_name_drop(heap);
	hmm_snapshot_put(heap->snapshot);
	hmm_env_free(&heap->store.env, heap->post.spare, hmm_letter_size(1));
	hmm_engine_destroy(&heap->engine);
	hmm_store_destroy(&heap->store);
	xa_destroy(&heap->owners);
	hmm_store_uncharge(&heap->store, HEAP_COST);
	WARN_ON_ONCE(atomic_long_read(&heap->store.bookkeeping));
	kfree(heap);
}

/* @heap may be NULL or an error. */
void hmm_heap_put(struct hmm_heap *heap)
{
	if (!IS_ERR_OR_NULL(heap))
		kref_put(&heap->ref, heap_release);
}

/* @snapshot may be NULL. */
void hmm_snapshot_put(struct hmm_snapshot *snapshot)
{
	if (!snapshot || !refcount_dec_and_test(&snapshot->ref))
		return;
	hmm_heap_put(snapshot->copy);
	kfree(snapshot);
}

/* The next heap after @heap, or the first, that has more than one segment; with a reference. */
static struct hmm_heap *next_with_memory(struct hmm_heap *heap)
{
	struct hmm_heap *found = NULL;

	spin_lock(&heaps_lock);
	heap = list_prepare_entry(heap, &heaps, link);
	list_for_each_entry_continue(heap, &heaps, link) {
		/* This is only a hint, so it needs no lock. */
		if (data_race(heap->store.committed) > HMM_SEGMENT_SIZE &&
		    kref_get_unless_zero(&heap->ref)) {
			found = heap;
			break;
		}
	}
	spin_unlock(&heaps_lock);
	return found;
}

/*
 * Memory is short: have every heap give back what it keeps only in case it is
 * wanted again.  Returns whether there was any.  The caller holds no lock at all.
 */
bool hmm_reclaim_all(void)
{
	bool found = false;

	for (struct hmm_heap *next, *heap = next_with_memory(NULL); heap; heap = next) {
		/* A heap that is in a long hold must not delay the clients of others. */
		if (!mutex_is_locked(&heap->turn))
			found |= hmm_reclaim_range(heap, 0, SIZE_MAX);
		next = next_with_memory(heap);
		hmm_heap_put(heap);
	}
	return found;
}

/* A heap that lacks only its memory and its engine, or NULL. */
struct hmm_heap *hmm_heap_alloc(void)
{
	struct hmm_heap *heap = kzalloc(sizeof(*heap), HMM_GFP);

	if (!heap)
		return NULL;
	if (hmm_store_charge(&heap->store, HEAP_COST)) {
		kfree(heap);
		return NULL;
	}
	kref_init(&heap->ref);
	INIT_LIST_HEAD(&heap->link);
	INIT_DELAYED_WORK(&heap->reclaim, hmm_reclaim_work);
	hmm_post_init(&heap->post);
	mutex_init(&heap->turn);
	mutex_init(&heap->lock);
	xa_init_flags(&heap->owners, XA_FLAGS_ALLOC | XA_FLAGS_ACCOUNT);
	xa_init_flags(&heap->clients, XA_FLAGS_ACCOUNT);
	heap->nobody.label = HMM_LABEL_NOBODY;

	if (hmm_store_init(&heap->store) ||
	    xa_insert(&heap->owners, HMM_LABEL_NOBODY, &heap->nobody, HMM_GFP)) {
		hmm_heap_put(heap);
		return NULL;
	}
	return heap;
}

/* @err is the outcome of starting the engine. */
struct hmm_heap *hmm_heap_finish(struct hmm_heap *heap, int err)
{
	const struct hmm_engine *e = &heap->engine;

	if (err) {
		hmm_heap_put(heap);
		return ERR_PTR(err);
	}
	heap->id = atomic64_fetch_inc(&next_id);
	heap->map_size = PAGE_ALIGN(max(e->config.limit, hmm_extent(e, e->limit)));
	if (!e->shape.stored)
		heap->map_size = PAGE_SIZE;
	heap->store.unshared = false;
	spin_lock(&heaps_lock);
	list_add_tail(&heap->link, &heaps);
	spin_unlock(&heaps_lock);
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
	if (!err)
		err = hmm_engine_init(&heap->engine, &heap->store.env, config);
	return hmm_heap_finish(heap, err);
}

/* @caller may be NULL. */
int hmm_heap_info(struct hmm_heap *heap, const struct hmm_owner *caller, struct hmm_info *info)
{
	*info = (struct hmm_info){
		.abi_version = HMM_ABI_VERSION,
		.heap = heap->id,
		.map_size = heap->map_size,
		.failed_forks = atomic64_read(&heap->failed_forks),
	};
	if (hmm_lock_killable(heap))
		return -EINTR;
	hmm_engine_info(&heap->engine, info);
	if (caller) {
		info->client = caller->id;
		info->own = hmm_heap_usage(heap, caller);
	}
	info->clients = atomic_read(&heap->nr_clients);
	info->persistent = hmm_heap_usage(heap, &heap->nobody);
	info->messages = hmm_heap_usage(heap, &heap->post.blocks);
	info->subscribers = heap->post.nr_subscribers;
	info->allocs = heap->allocs;
	info->frees = heap->frees;
	info->reallocs = heap->reallocs;
	info->failed = heap->failed;
	info->committed = heap->store.committed;
	info->bookkeeping = atomic_long_read(&heap->store.bookkeeping);
	hmm_unlock(heap);
	return 0;
}

/* Returns the number of blocks. */
int hmm_heap_walk(struct hmm_heap *heap, u32 flags, u64 *cursor, struct hmm_block *blocks, u32 room)
{
	const struct hmm_shape *shape = &heap->engine.shape;
	u32 count;

	if (hmm_lock_killable(heap))
		return -EINTR;
	count = hmm_engine_walk(&heap->engine, flags, cursor, blocks, room);
	xa_lock(&heap->owners);
	for (u32 i = 0; i < count; i++) {
		const struct hmm_owner *owner;

		if (blocks[i].flags & HMM_BLOCK_FREE)
			continue;
		if (blocks[i].owner == HMM_LABEL_NOBODY &&
		    hmm_is_letter(&heap->post, (blocks[i].start - shape->base) >> shape->shift))
			blocks[i].flags |= HMM_BLOCK_MESSAGE;
		/* A heap's last client leaves its blocks behind, and debugfs may still look. */
		owner = xa_load(&heap->owners, blocks[i].owner);
		blocks[i].owner = owner ? owner->id : 0;
	}
	xa_unlock(&heap->owners);
	hmm_unlock(heap);
	return count;
}

/* Whether the owners' shares add up to what the engine has handed out. */
static bool owners_valid(struct hmm_heap *heap)
{
	const struct hmm_owner *owner;
	u64 blocks = heap->post.blocks.blocks, size = heap->post.blocks.size;
	unsigned long label;

	xa_lock(&heap->owners);
	xa_for_each(&heap->owners, label, owner) {
		blocks += owner->blocks;
		size += owner->size;
	}
	xa_unlock(&heap->owners);
	return blocks == heap->engine.live_blocks && size == heap->engine.live_size;
}

int hmm_heap_check(struct hmm_heap *heap, struct hmm_check_args *args, struct hmm_damage *damage)
{
	ktime_t since;
	int err;

	if (hmm_turn_take(heap))
		return -EINTR;
	hmm_lock(heap);
	since = ktime_get();
	err = owners_valid(heap) ? hmm_engine_check(&heap->engine, args, damage) : -EUCLEAN;
	hmm_turn_end(heap, since);
	hmm_unlock(heap);
	WARN_ONCE(err == -EUCLEAN, "hmm: the index of heap %llu is inconsistent\n", heap->id);
	return err;
}
