// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The questions that can be asked of a heap. */
#include "inspect.h"

/* @caller may be NULL. */
int hmm_heap_info(struct hmm_heap *heap, const struct hmm_owner *caller, struct hmm_info *info)
{
	*info = (struct hmm_info){
		.abi_version = HMM_ABI_VERSION,
		.heap = heap->id,
		.map_size = heap->map_size,
		.failed_forks = atomic64_read(&heap->failed_forks),
	};
	if (hmm_lock_killable(&heap->lock))
		return -EINTR;
	hmm_engine_info(&heap->engine, info);
	if (caller) {
		info->client = caller->id;
		info->own = hmm_heap_usage(heap, caller);
	}
	info->clients = atomic_read(&heap->nr_clients);
	info->persistent = hmm_heap_usage(heap, &heap->nobody);
	info->messages = hmm_heap_usage(heap, &heap->shared);
	info->subscribers = heap->mail.nr_subscribers;
	info->workers = heap->mail.nr_workers;
	info->jobs = heap->mail.nr_jobs + heap->mail.nr_parked;
	info->keep = heap->store.reclaim.keep;
	info->allocs = heap->allocs;
	info->frees = heap->frees;
	info->reallocs = heap->reallocs;
	info->failed = heap->failed;
	info->committed = heap->store.committed;
	info->bookkeeping = atomic_long_read(&heap->store.bookkeeping);
	hmm_unlock(&heap->lock);
	return 0;
}

/* Returns the number of blocks. */
int hmm_heap_walk(struct hmm_heap *heap, u32 flags, u64 *cursor, struct hmm_block *blocks, u32 room)
{
	u32 count;

	if (hmm_lock_killable(&heap->lock))
		return -EINTR;
	count = hmm_engine_walk(&heap->engine, flags, cursor, blocks, room);
	xa_lock(&heap->owners);
	for (u32 i = 0; i < count; i++) {
		const struct hmm_owner *owner;

		if (blocks[i].flags & HMM_BLOCK_FREE)
			continue;
		if (blocks[i].owner == HMM_LABEL_SHARED)
			blocks[i].flags |= HMM_BLOCK_MESSAGE;
		/* A heap's last client leaves its blocks behind, and debugfs may still look. */
		owner = xa_load(&heap->owners, blocks[i].owner);
		blocks[i].owner = owner ? owner->id : 0;
	}
	xa_unlock(&heap->owners);
	hmm_unlock(&heap->lock);
	return count;
}

/* Whether the owners' shares add up to what the engine has handed out. */
static bool owners_valid(struct hmm_heap *heap)
{
	const struct hmm_owner *owner;
	u64 blocks = 0, size = 0;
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

	if (hmm_turn_take(&heap->lock))
		return -EINTR;
	hmm_lock(&heap->lock);
	since = ktime_get();
	err = owners_valid(heap) ? hmm_engine_check(&heap->engine, args, damage) : -EUCLEAN;
	hmm_turn_end(&heap->lock, since);
	hmm_unlock(&heap->lock);
	WARN_ONCE(err == -EUCLEAN, "hmm: the index of heap %llu is inconsistent\n", heap->id);
	return err;
}
