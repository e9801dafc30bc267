// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/fs.h>
#include <linux/log2.h>
#include <linux/mm.h>
#include <linux/pagemap.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "budget.h"
#include "inode.h"
#include "store.h"

#define SEGMENT_PAGES		(HMM_SEGMENT_SIZE >> PAGE_SHIFT)
/* What vmalloc keeps about a segment: a list of its pages, and two small structs. */
#define SEGMENT_OVERHEAD	(SEGMENT_PAGES * sizeof(struct page *) + 256)
#define SEGMENT_COST		(HMM_SEGMENT_SIZE + SEGMENT_OVERHEAD)

/* Pages mapped by one fault.  They are committed, so this costs no memory. */
#define FAULT_PAGES		16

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
	int err = hmm_charge(bytes);

	if (!err)
		store->bookkeeping += bytes;
	return err;
}

void hmm_store_uncharge(struct hmm_store *store, size_t bytes)
{
	store->bookkeeping -= bytes;
	hmm_uncharge(bytes);
}

void *hmm_env_zalloc(struct hmm_env *env, size_t size)
{
	void *ptr;

	if (hmm_store_charge(store_of(env), kmalloc_size_roundup(size)))
		return NULL;
	ptr = kvzalloc(size, HMM_GFP);
	if (!ptr)
		hmm_store_uncharge(store_of(env), kmalloc_size_roundup(size));
	return ptr;
}

void hmm_env_free(struct hmm_env *env, void *ptr, size_t size)
{
	if (ptr)
		hmm_store_uncharge(store_of(env), kmalloc_size_roundup(size));
	kvfree(ptr);
}

static void *segment_at(const struct hmm_store *store, size_t i)
{
	return i < store->slots ? store->env.segments[i] : NULL;
}

static struct folio *folio_in(const void *segment, size_t page)
{
	return page_folio(vmalloc_to_page(segment + (page << PAGE_SHIFT)));
}

/* A futex that processes share is named by the mapping and index of its page. */
static void install(struct hmm_store *store, size_t i, void *segment)
{
	for (size_t page = 0; page < SEGMENT_PAGES; page++) {
		struct folio *folio = folio_in(segment, page);

		folio->mapping = store->inode->i_mapping;
		folio->index = i * SEGMENT_PAGES + page;
	}
	store->env.segments[i] = segment;
	store->committed += HMM_SEGMENT_SIZE;
	store->bookkeeping += SEGMENT_OVERHEAD;
}

/* The segment is no longer mapped, though I/O may still hold some of its pages. */
static void discard(struct hmm_store *store, size_t i)
{
	void *segment = segment_at(store, i);

	if (!segment)
		return;
	for (size_t page = 0; page < SEGMENT_PAGES; page++) {
		struct folio *folio = folio_in(segment, page);

		folio_lock(folio);
		folio->mapping = NULL;
		folio_unlock(folio);
	}
	vfree(segment);
	store->env.segments[i] = NULL;
	store->committed -= HMM_SEGMENT_SIZE;
	store->bookkeeping -= SEGMENT_OVERHEAD;
	hmm_uncharge(SEGMENT_COST);
	cond_resched();
}

static int grow_table(struct hmm_store *store, size_t slots)
{
	void **table;

	if (slots <= store->slots)
		return 0;
	slots = roundup_pow_of_two(slots);
	table = hmm_env_zalloc(&store->env, slots * sizeof(*table));
	if (!table)
		return -ENOMEM;
	if (store->slots)
		memcpy(table, store->env.segments, store->slots * sizeof(*table));

	down_write(&store->lock);
	swap(store->env.segments, table);
	swap(store->slots, slots);
	up_write(&store->lock);
	hmm_env_free(&store->env, table, slots * sizeof(*table));
	return 0;
}

/* Until clients can see them, new segments are chained through their first word. */
static void *chain_pop(void **chain)
{
	void **segment = *chain;

	*chain = *segment;
	*segment = NULL;
	return segment;
}

/* All of @count zeroed segments, or NULL. */
static void *chain_alloc(size_t count)
{
	void *chain = NULL;

	while (count--) {
		void **segment = NULL;

		if (!hmm_env_yield())
			segment = __vmalloc(HMM_SEGMENT_SIZE, HMM_GFP | __GFP_ZERO);
		if (!segment)
			goto free;
		*segment = chain;
		chain = segment;
	}
	return chain;

free:
	while (chain) {
		vfree(chain_pop(&chain));
		cond_resched();
	}
	return NULL;
}

static noinline int fill(struct hmm_store *store, size_t first, size_t end)
{
	size_t missing = end - first;
	void *chain = NULL;

	for (size_t i = first; i < min(end, store->slots); i++)
		missing -= !!store->env.segments[i];
	if (hmm_charge(missing * SEGMENT_COST))
		return -ENOMEM;
	if (!grow_table(store, end))
		chain = chain_alloc(missing);
	if (!chain) {
		hmm_uncharge(missing * SEGMENT_COST);
		return -ENOMEM;
	}

	down_write(&store->lock);
	for (size_t i = first; chain; i++) {
		if (!store->env.segments[i])
			install(store, i, chain_pop(&chain));
		cond_resched();
	}
	up_write(&store->lock);
	return 0;
}

int hmm_env_commit(struct hmm_env *env, u64 from, u64 to)
{
	size_t end = DIV_ROUND_UP(to, HMM_SEGMENT_SIZE);

	if (store_of(env)->index_only)
		return 0;
	for (size_t i = from >> HMM_SEGMENT_SHIFT; i < end; i++)
		if (!segment_at(store_of(env), i))
			return fill(store_of(env), i, end);
	return 0;
}

/* A @size of 0 reaches to the end. */
static void unmap(struct hmm_store *store, loff_t offset, loff_t size)
{
	const struct hmm_alias *alias;

	lockdep_assert_held_write(&store->lock);
	unmap_mapping_range(store->inode->i_mapping, offset, size, true);
	list_for_each_entry(alias, &store->aliases, link)
		unmap_mapping_range(alias->mapping, offset, size, true);
}

void hmm_env_release(struct hmm_env *env, u64 from, u64 to)
{
	struct hmm_store *store = store_of(env);
	size_t end = min_t(u64, to >> HMM_SEGMENT_SHIFT, store->slots);
	size_t i = DIV_ROUND_UP(from, HMM_SEGMENT_SIZE);

	while (i < end && !env->segments[i])
		i++;
	if (i >= end)
		return;

	down_write(&store->lock);
	unmap(store, i << HMM_SEGMENT_SHIFT, (end - i) << HMM_SEGMENT_SHIFT);
	while (i < end)
		discard(store, i++);
	up_write(&store->lock);
}

void hmm_store_add_alias(struct hmm_store *store, struct hmm_alias *alias)
{
	down_write(&store->lock);
	list_add(&alias->link, &store->aliases);
	up_write(&store->lock);
}

void hmm_store_remove_alias(struct hmm_store *store, struct hmm_alias *alias)
{
	down_write(&store->lock);
	list_del(&alias->link);
	up_write(&store->lock);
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

/* Pages are mapped under the lock, so that none can appear after its segment has gone. */
vm_fault_t hmm_store_fault(struct hmm_store *store, struct vm_fault *vmf)
{
	const void *segment;
	int err;

	down_read(&store->lock);
	segment = segment_at(store, vmf->pgoff / SEGMENT_PAGES);
	err = segment ? map_pages(segment, vmf) : -EFAULT;
	up_read(&store->lock);
	return err ? vmf_error(err) : VM_FAULT_NOPAGE;
}

/*
 * Copy the segments that hold @from's first @size bytes into a store that has
 * none.  Clients wait in page faults meanwhile, so the copy is of one instant.
 */
int hmm_store_copy(struct hmm_store *store, struct hmm_store *from, u64 size)
{
	size_t end = DIV_ROUND_UP(size, HMM_SEGMENT_SIZE), missing = 0;
	int err;

	store->index_only = from->index_only;
	if (store->index_only)
		return 0;
	for (size_t i = 0; i < end; i++)
		missing += !!segment_at(from, i);
	err = grow_table(store, end) ?: hmm_charge(missing * SEGMENT_COST);
	if (err)
		return err;

	down_write(&from->lock);
	unmap(from, 0, 0);
	for (size_t i = 0; missing && !hmm_env_yield(); i++) {
		void *segment;

		if (!segment_at(from, i))
			continue;
		segment = __vmalloc(HMM_SEGMENT_SIZE, HMM_GFP);
		if (!segment)
			break;
		install(store, i, memcpy(segment, segment_at(from, i), HMM_SEGMENT_SIZE));
		missing--;
	}
	up_write(&from->lock);
	hmm_uncharge(missing * SEGMENT_COST);
	return missing ? -ENOMEM : 0;
}

int hmm_store_init(struct hmm_store *store)
{
	struct inode *inode = hmm_inode_new();

	if (IS_ERR(inode))
		return PTR_ERR(inode);
	store->inode = inode;
	init_rwsem(&store->lock);
	INIT_LIST_HEAD(&store->aliases);
	return 0;
}

/* Nothing maps the heap any more: a mapping holds a client, and a client the heap. */
void hmm_store_destroy(struct hmm_store *store)
{
	for (size_t i = 0; i < store->slots; i++)
		discard(store, i);
	hmm_env_free(&store->env, store->env.segments, store->slots * sizeof(void *));
	iput(store->inode);
}
