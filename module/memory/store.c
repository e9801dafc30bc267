// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The table of a heap's segments, and the environment that the engine sees.
 *
 * Nobody waits for a page fault, which can sleep for as long as its cgroup likes
 * while it allocates a page table.  A fault claims its segment instead of holding
 * a lock.  A segment is removed in three steps: it is marked idle, it is unmapped,
 * and if no fault or allocation has cleared the mark meanwhile, it is taken out.
 */
#include <linux/bitmap.h>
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

#define SEGMENT_PAGES		(HMM_SEGMENT_SIZE >> PAGE_SHIFT)

/* Pages mapped by one fault.  They are committed, so this costs no memory. */
#define FAULT_PAGES		16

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
		ptr = kzalloc(size, HMM_GFP_NOWAIT);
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
	struct hmm_lack *lack = store->lack;
	void *ptr = NULL;

	if (lack && lack->stash_size == size)
		swap(ptr, lack->stash);
	if (!ptr)
		ptr = zalloc(store, size, false);
	if (!ptr && lack)
		lack->bytes = size;
	else if (!ptr && store->unshared)
		ptr = zalloc(store, size, true);
	return ptr;
}

/* Get the piece of bookkeeping that the last attempt lacked, for the next one. */
int hmm_store_stash(struct hmm_store *store, struct hmm_lack *lack)
{
	hmm_store_unstash(store, lack);
	lack->stash_size = lack->bytes;
	lack->stash = hmm_store_zalloc(store, lack->bytes);
	lack->bytes = 0;
	return lack->stash ? 0 : -ENOMEM;
}

/* Free that piece, unless an attempt has taken it. */
void hmm_store_unstash(struct hmm_store *store, struct hmm_lack *lack)
{
	if (lack->stash)
		hmm_env_free(&store->env, lack->stash, lack->stash_size);
	lack->stash = NULL;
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
	size_t i = first, idle = first;

	while (i < covered && env->segments[i])
		i++;
	for_each_set_bit_from(idle, store->idle, i)
		clear_bit(idle, store->idle);
	if (i < end && store->lack) {
		store->lack->first = first;
		store->lack->end = end;
	}
	return i == end;
}

static size_t table_size(size_t slots)
{
	return slots * sizeof(void *) + slots / BITS_PER_BYTE;
}

/* An empty table with at least @slots entries. */
int hmm_table_alloc(struct hmm_store *store, struct hmm_table *table, size_t slots)
{
	table->slots = roundup_pow_of_two(max_t(size_t, slots, BITS_PER_LONG));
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
	struct hmm_env *env = &store->env;

	if (table->slots <= env->slots)
		return;
	if (env->slots)
		memcpy(table->segments, env->segments, env->slots * sizeof(void *));

	/* The idle marks are not copied; those segments only stay a little longer. */
	spin_lock(&store->lock);
	swap(env->segments, table->segments);
	swap(env->slots, table->slots);
	store->idle = (unsigned long *)(env->segments + env->slots);
	spin_unlock(&store->lock);
}

/* Segment @i, which the caller keeps from being removed; or NULL. */
void *hmm_store_segment(struct hmm_store *store, size_t i)
{
	void *segment;

	spin_lock(&store->lock);
	segment = hmm_env_segment(&store->env, i);
	spin_unlock(&store->lock);
	return segment;
}

static struct folio *folio_in(const void *segment, size_t page)
{
	return page_folio(vmalloc_to_page(segment + (page << PAGE_SHIFT)));
}

/* A futex that processes share is named by the mapping and index of its page. */
void hmm_segment_name(const struct hmm_store *store, void *segment, size_t i)
{
	for (size_t page = 0; page < SEGMENT_PAGES; page++) {
		struct folio *folio = folio_in(segment, page);

		folio->mapping = store->inode->i_mapping;
		folio->index = i * SEGMENT_PAGES + page;
	}
}

/* The segment, which may be NULL, is not mapped, though I/O may still hold some of its pages. */
void hmm_segment_free(void *segment)
{
	if (!segment)
		return;
	for (size_t page = 0; page < SEGMENT_PAGES; page++) {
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
bool hmm_store_add(struct hmm_store *store, size_t i, void *segment)
{
	if (store->env.segments[i])
		return false;
	spin_lock(&store->lock);
	store->env.segments[i] = segment;
	store->committed += HMM_SEGMENT_SIZE;
	spin_unlock(&store->lock);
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
	segment = hmm_vzalloc(HMM_SEGMENT_SIZE);
	if (!segment) {
		hmm_cap_uncharge(HMM_SEGMENT_COST);
		return -ENOMEM;
	}
	hmm_segment_name(store, segment, i);
	hmm_store_add(store, i, segment);
	return 0;
}

/* @claim is zeroed at first.  Claiming again widens it. */
void hmm_store_claim(struct hmm_store *store, struct hmm_claim *claim, size_t first, size_t end)
{
	spin_lock(&store->lock);
	if (!claim->end)
		list_add(&claim->link, &store->claims);
	claim->first = claim->end ? min(claim->first, first) : first;
	claim->end = max(claim->end, end);
	spin_unlock(&store->lock);
}

void hmm_store_unclaim(struct hmm_store *store, struct hmm_claim *claim)
{
	spin_lock(&store->lock);
	list_del(&claim->link);
	spin_unlock(&store->lock);
}

static bool is_claimed(const struct hmm_store *store, size_t i)
{
	const struct hmm_claim *claim;

	lockdep_assert_held(&store->lock);
	list_for_each_entry(claim, &store->claims, link)
		if (i >= claim->first && i < claim->end)
			return true;
	return false;
}

/* The engine does not need segment @i.  Returns whether it was idle already. */
bool hmm_store_mark_idle(struct hmm_store *store, size_t i)
{
	bool was_idle;

	spin_lock(&store->lock);
	was_idle = !is_claimed(store, i) && test_and_set_bit(i, store->idle);
	spin_unlock(&store->lock);
	return was_idle;
}

/* Segment @i has been marked and then unmapped.  Returns it, unless it has been wanted since. */
void *hmm_store_remove_idle(struct hmm_store *store, size_t i)
{
	void *segment = NULL;

	spin_lock(&store->lock);
	if (!is_claimed(store, i) && test_and_clear_bit(i, store->idle)) {
		swap(segment, store->env.segments[i]);
		store->committed -= HMM_SEGMENT_SIZE;
		atomic_long_sub(HMM_SEGMENT_OVERHEAD, &store->bookkeeping);
	}
	spin_unlock(&store->lock);
	return segment;
}

/* Take the segments [@first, @end) out of every client's page tables. */
void hmm_store_unmap(struct hmm_store *store, size_t first, size_t end)
{
	const loff_t offset = first << HMM_SEGMENT_SHIFT, size = (end - first) << HMM_SEGMENT_SHIFT;
	const struct hmm_alias *alias;

	lockdep_assert_held(&store->unmap_lock);
	unmap_mapping_range(store->inode->i_mapping, offset, size, true);
	list_for_each_entry(alias, &store->aliases, link)
		unmap_mapping_range(alias->mapping, offset, size, true);
}

void hmm_store_add_alias(struct hmm_store *store, struct hmm_alias *alias)
{
	mutex_lock(&store->unmap_lock);
	list_add(&alias->link, &store->aliases);
	mutex_unlock(&store->unmap_lock);
}

void hmm_store_remove_alias(struct hmm_store *store, struct hmm_alias *alias)
{
	mutex_lock(&store->unmap_lock);
	list_del(&alias->link);
	mutex_unlock(&store->unmap_lock);
}

static int map_pages(const void *segment, struct vm_fault *vmf)
{
	unsigned long left, count, first = vmf->pgoff % SEGMENT_PAGES;
	struct page *pages[FAULT_PAGES];
	int err;

	count = min_t(unsigned long, FAULT_PAGES, SEGMENT_PAGES - first);
	count = min(count, (vmf->vma->vm_end - vmf->address) >> PAGE_SHIFT);
	for (unsigned long i = 0; i < count; i++)
		pages[i] = vmalloc_to_page(segment + ((first + i) << PAGE_SHIFT));

	/* This stops at a page that is already mapped, and only the first one matters. */
	left = count;
	err = vm_insert_pages(vmf->vma, vmf->address, pages, &left);
	return left < count || err == -EBUSY ? 0 : err;
}

/* Serve a page fault.  Returns -ENOENT if the segment is missing. */
int hmm_store_map(struct hmm_store *store, struct vm_fault *vmf)
{
	const bool may_write = vmf->vma->vm_flags & VM_MAYWRITE;
	const size_t i = vmf->pgoff / SEGMENT_PAGES;
	struct hmm_claim claim = { i, i + 1 };
	const void *segment;
	int err;

	spin_lock(&store->lock);
	if (may_write && store->frozen) {
		spin_unlock(&store->lock);
		/* Wait for the thaw, and have the fault again. */
		if (!mutex_lock_killable(&store->unmap_lock))
			mutex_unlock(&store->unmap_lock);
		return 0;
	}
	segment = hmm_env_segment(&store->env, i);
	if (segment) {
		clear_bit(i, store->idle);
		list_add(&claim.link, &store->claims);
		store->faults += may_write;
	}
	spin_unlock(&store->lock);
	if (!segment)
		return -ENOENT;

	err = map_pages(segment, vmf);
	spin_lock(&store->lock);
	list_del(&claim.link);
	store->faults -= may_write;
	spin_unlock(&store->lock);
	return err;
}

/* Returns whether no fault that may write is under way. */
static bool set_frozen(struct hmm_store *store, bool frozen)
{
	bool quiet;

	spin_lock(&store->lock);
	store->frozen = frozen;
	quiet = !store->faults;
	spin_unlock(&store->lock);
	return quiet;
}

/*
 * Take unmap_lock, and keep page faults from mapping anything for writing until
 * hmm_store_thaw().  False if one that began earlier does not end soon.
 */
bool hmm_store_freeze(struct hmm_store *store)
{
	const unsigned long patience = jiffies + HZ / 50;

	mutex_lock(&store->unmap_lock);
	while (!set_frozen(store, true)) {
		if (time_after(jiffies, patience))
			return false;
		schedule_timeout_uninterruptible(1);
	}
	return true;
}

void hmm_store_thaw(struct hmm_store *store)
{
	set_frozen(store, false);
	mutex_unlock(&store->unmap_lock);
}

int hmm_store_init(struct hmm_store *store)
{
	struct inode *inode = hmm_inode_new();

	store->unshared = true;
	spin_lock_init(&store->lock);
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
	hmm_table_free(store, (struct hmm_table){ env->segments, env->slots });
	iput(store->inode);
}
