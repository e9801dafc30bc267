// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The table of a heap's segments, and the environment that the engine sees.
 *
 * Whoever works on a segment without the heap's lock claims it.  A segment is
 * removed in three steps: it is marked idle, it is unmapped, and if no fault or
 * allocation has cleared the mark meanwhile, it is taken out.
 */
#include <linux/fs.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/pagemap.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "cap.h"
#include "inode.h"
#include "store.h"
#include "sysmem.h"

/* The most bookkeeping that is allocated, and so zeroed, under a heap's lock. */
#define MOST_AT_ONCE		SZ_8K

static_assert(HMM_SEGMENT_SHIFT >= PAGE_SHIFT);

static struct hmm_store *store_of(struct hmm_env *env)
{
	return container_of(env, struct hmm_store, env);
}

bool hmm_env_yield(void)
{
	cond_resched();
	return fatal_signal_pending(current);
}

int hmm_store_charge(struct hmm_store *store, size_t bytes)
{
	int err = hmm_cap_charge(bytes);

	if (!err)
		atomic_long_add(bytes, &store->bookkeeping);
	return err;
}

void hmm_store_uncharge(struct hmm_store *store, size_t bytes)
{
	atomic_long_sub(bytes, &store->bookkeeping);
	hmm_cap_uncharge(bytes);
}

static void *zalloc(struct hmm_store *store, size_t size, bool may_sleep)
{
	void *ptr = NULL;

	if (hmm_store_charge(store, kmalloc_size_roundup(size)))
		return NULL;
	if (may_sleep)
		ptr = hmm_zalloc(size);
	else if (size <= MOST_AT_ONCE)
		ptr = hmm_zalloc_nowait(size);
	if (!ptr)
		hmm_store_uncharge(store, kmalloc_size_roundup(size));
	return ptr;
}

/* Bookkeeping, for hmm_env_free(). */
void *hmm_store_zalloc(struct hmm_store *store, size_t size)
{
	return zalloc(store, size, true);
}

void *hmm_env_zalloc(struct hmm_env *env, size_t size)
{
	struct hmm_store *store = store_of(env);
	void *ptr = NULL;

	if (store->spare_size == size)
		swap(ptr, store->spare);
	if (!ptr)
		ptr = zalloc(store, size, store->may_sleep);
	if (!ptr)
		store->lack = (struct hmm_lack){ .bytes = size };
	return ptr;
}

/* Prepare for an attempt, which may have @spare, from hmm_store_zalloc(), unless that is NULL. */
void hmm_store_offer(struct hmm_store *store, void *spare, size_t size)
{
	if (store->spare)
		hmm_env_free(&store->env, store->spare, store->spare_size);
	store->spare = spare;
	store->spare_size = size;
	store->lack = (struct hmm_lack){};
}

/* Offer the next attempt the bookkeeping that the last one lacked. */
int hmm_store_get_lacking(struct hmm_store *store)
{
	hmm_store_offer(store, hmm_store_zalloc(store, store->lack.bytes), store->lack.bytes);
	return store->spare ? 0 : -ENOMEM;
}

void hmm_env_free(struct hmm_env *env, void *ptr, size_t size)
{
	if (ptr)
		hmm_store_uncharge(store_of(env), kmalloc_size_roundup(size));
	kvfree(ptr);
}

bool hmm_env_use(struct hmm_env *env, u64 from, u64 to)
{
	const size_t first = from >> HMM_SEGMENT_SHIFT, end = DIV_ROUND_UP(to, HMM_SEGMENT_SIZE);
	struct hmm_store *store = store_of(env);
	const size_t covered = min(end, env->slots);
	size_t i = first;

	for (; i < covered && env->segments[i]; i++)
		WRITE_ONCE(store->slots[i].use, HMM_USED);
	if (i < end)
		store->lack = (struct hmm_lack){ .first = first, .end = end };
	return i == end;
}

static size_t table_size(size_t slots)
{
	return slots * (sizeof(void *) + sizeof(struct hmm_slot));
}

/* An empty table with at least @slots entries. */
int hmm_table_alloc(struct hmm_store *store, struct hmm_table *table, size_t slots)
{
	table->slots = roundup_pow_of_two(max_t(size_t, slots, 32));
	table->segments = hmm_store_zalloc(store, table_size(table->slots));
	return table->segments ? 0 : -ENOMEM;
}

void hmm_table_free(struct hmm_store *store, struct hmm_table table)
{
	hmm_env_free(&store->env, table.segments, table_size(table.slots));
}

/* Move into the empty @table if it is larger.  It is left as the one to be freed. */
void hmm_store_swap_table(struct hmm_store *store, struct hmm_table *table)
{
	struct hmm_slot *slots = (struct hmm_slot *)(table->segments + table->slots);
	struct hmm_env *env = &store->env;

	if (table->slots <= env->slots)
		return;
	/* A fault may be clearing an idle mark, so none is copied: such segments stay longer. */
	for (size_t i = 0; i < env->slots; i++) {
		table->segments[i] = env->segments[i];
		slots[i].client = store->slots[i].client;
	}
	spin_lock(&store->table_lock);
	swap(env->segments, table->segments);
	swap(env->slots, table->slots);
	store->slots = slots;
	spin_unlock(&store->table_lock);
}

/* Segment @i, which the caller keeps from being removed; or NULL. */
void *hmm_store_segment(struct hmm_store *store, size_t i)
{
	void *segment;

	spin_lock(&store->table_lock);
	segment = hmm_env_segment(&store->env, i);
	spin_unlock(&store->table_lock);
	return segment;
}

static struct folio *folio_in(const void *segment, size_t page)
{
	return page_folio(vmalloc_to_page(segment + (page << PAGE_SHIFT)));
}

/* A futex that processes share is named by the mapping and index of its page. */
void hmm_segment_name(const struct hmm_store *store, void *segment, size_t i)
{
	for (size_t page = 0; page < HMM_SEGMENT_PAGES; page++) {
		struct folio *folio = folio_in(segment, page);

		folio->mapping = store->inode->i_mapping;
		folio->index = i * HMM_SEGMENT_PAGES + page;
	}
}

/* The segment, which may be NULL, is not mapped, though I/O may still hold some of its pages. */
void hmm_segment_free(void *segment)
{
	if (!segment)
		return;
	for (size_t page = 0; page < HMM_SEGMENT_PAGES; page++) {
		struct folio *folio = folio_in(segment, page);

		folio_lock(folio);
		folio->mapping = NULL;
		folio_unlock(folio);
	}
	vfree(segment);
	hmm_cap_uncharge(HMM_SEGMENT_COST);
	cond_resched();
}

/* @segment is charged and named, and the table has room.  False if there is one already. */
bool hmm_store_add(struct hmm_store *store, size_t i, void *segment, struct hmm_slot slot)
{
	if (store->env.segments[i])
		return false;
	spin_lock(&store->table_lock);
	store->env.segments[i] = segment;
	store->slots[i] = slot;
	store->committed += HMM_SEGMENT_SIZE;
	spin_unlock(&store->table_lock);
	atomic_long_add(HMM_SEGMENT_OVERHEAD, &store->bookkeeping);
	return true;
}

/* Make sure that there is a segment @i. */
int hmm_store_fill(struct hmm_store *store, size_t i)
{
	struct hmm_table table;
	void *segment;

	if (i >= store->env.slots) {
		if (hmm_table_alloc(store, &table, i + 1))
			return -ENOMEM;
		hmm_store_swap_table(store, &table);
		hmm_table_free(store, table);
	}
	if (store->env.segments[i])
		return 0;
	if (hmm_cap_charge(HMM_SEGMENT_COST))
		return -ENOMEM;
	segment = hmm_zalloc(HMM_SEGMENT_SIZE);
	if (!segment) {
		hmm_cap_uncharge(HMM_SEGMENT_COST);
		return -ENOMEM;
	}
	hmm_segment_name(store, segment, i);
	hmm_store_add(store, i, segment, (struct hmm_slot){});
	return 0;
}

/* @claim is zeroed at first.  Claiming again widens it. */
void hmm_store_claim(struct hmm_store *store, struct hmm_claim *claim, size_t first, size_t end)
{
	spin_lock(&store->table_lock);
	if (!claim->end)
		list_add(&claim->link, &store->claims);
	claim->first = claim->end ? min(claim->first, first) : first;
	claim->end = max(claim->end, end);
	spin_unlock(&store->table_lock);
}

void hmm_store_unclaim(struct hmm_store *store, struct hmm_claim *claim)
{
	spin_lock(&store->table_lock);
	list_del(&claim->link);
	spin_unlock(&store->table_lock);
}

static bool is_claimed(const struct hmm_store *store, size_t i)
{
	const struct hmm_claim *claim;

	lockdep_assert_held(&store->table_lock);
	list_for_each_entry(claim, &store->claims, link)
		if (i >= claim->first && i < claim->end)
			return true;
	return false;
}

/* The engine does not need segment @i.  Returns whether it was idle already. */
bool hmm_store_mark_idle(struct hmm_store *store, size_t i)
{
	bool was_idle = false;

	spin_lock(&store->table_lock);
	if (!is_claimed(store, i)) {
		was_idle = store->slots[i].use == HMM_IDLE;
		store->slots[i].use = HMM_IDLE;
	}
	spin_unlock(&store->table_lock);
	return was_idle;
}

/* Segment @i has been marked and then unmapped.  Returns it, unless it has been wanted since. */
void *hmm_store_remove_idle(struct hmm_store *store, size_t i)
{
	void *segment = NULL;

	spin_lock(&store->table_lock);
	if (!is_claimed(store, i) && store->slots[i].use == HMM_IDLE) {
		swap(segment, store->env.segments[i]);
		store->committed -= HMM_SEGMENT_SIZE;
		atomic_long_sub(HMM_SEGMENT_OVERHEAD, &store->bookkeeping);
	}
	spin_unlock(&store->table_lock);
	return segment;
}

int hmm_store_init(struct hmm_store *store, struct hmm_engine *engine, struct hmm_lock *lock)
{
	struct inode *inode = hmm_inode_new();

	store->engine = engine;
	store->lock = lock;
	spin_lock_init(&store->table_lock);
	INIT_LIST_HEAD(&store->claims);
	mutex_init(&store->unmap_lock);
	INIT_LIST_HEAD(&store->aliases);
	if (IS_ERR(inode))
		return PTR_ERR(inode);
	store->inode = inode;
	return 0;
}

/* Nothing maps the heap any more: a mapping holds a client, and a client the heap. */
void hmm_store_destroy(struct hmm_store *store)
{
	const struct hmm_env *env = &store->env;

	for (size_t i = 0; i < env->slots; i++) {
		if (env->segments[i])
			atomic_long_sub(HMM_SEGMENT_OVERHEAD, &store->bookkeeping);
		hmm_segment_free(env->segments[i]);
	}
	hmm_store_offer(store, NULL, 0);
	hmm_table_free(store, (struct hmm_table){ env->segments, env->slots });
	iput(store->inode);
}
