// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Putting segments into clients' page tables, and taking them out.
 *
 * A page fault that allocates can sleep for as long as its cgroup likes, so it claims
 * its segment instead of holding a lock.  Only a clone has to wait for faults that are
 * under way, and a fault gets its page table before it counts as that.
 */
#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/sched/signal.h>
#include <linux/vmalloc.h>

#include "mapping.h"

/* Pages mapped by one fault.  They are committed, so this costs no memory. */
#define FAULT_PAGES 16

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
	const unsigned long end = pmd_addr_end(vmf->address, vmf->vma->vm_end);
	unsigned long left, count, first = vmf->pgoff % HMM_SEGMENT_PAGES;
	struct page *pages[FAULT_PAGES];
	int err;

	count = min_t(unsigned long, FAULT_PAGES, HMM_SEGMENT_PAGES - first);
	count = min(count, (end - vmf->address) >> PAGE_SHIFT);
	for (unsigned long i = 0; i < count; i++)
		pages[i] = vmalloc_to_page(segment + ((first + i) << PAGE_SHIFT));

	/* This stops at a page that is already mapped, and only the first one matters. */
	left = count;
	err = vm_insert_pages(vmf->vma, vmf->address, pages, &left);
	return left < count || err == -EBUSY ? 0 : err;
}

static int do_nothing(pte_t *pte, unsigned long address, void *data)
{
	return 0;
}

static int get_page_table(struct vm_fault *vmf)
{
	if (!pmd_none(READ_ONCE(*vmf->pmd)))
		return 0;
	return apply_to_page_range(vmf->vma->vm_mm, vmf->address, PAGE_SIZE, do_nothing, NULL);
}

/* Returns 0 if the access should be tried again, and -ENOENT if the segment is missing. */
int hmm_store_map(struct hmm_store *store, struct vm_fault *vmf)
{
	const bool may_write = vmf->vma->vm_flags & VM_MAYWRITE;
	const size_t i = vmf->pgoff / HMM_SEGMENT_PAGES;
	struct hmm_claim claim = { i, i + 1 };
	const void *segment;
	int err = get_page_table(vmf);

	if (err)
		return err;
	spin_lock(&store->table_lock);
	if (may_write && store->frozen) {
		spin_unlock(&store->table_lock);
		/* Wait for the thaw, and have the fault again. */
		if (mutex_lock_killable(&store->unmap_lock))
			return -EINTR;
		mutex_unlock(&store->unmap_lock);
		return 0;
	}
	segment = hmm_env_segment(&store->env, i);
	if (segment) {
		if (READ_ONCE(store->slots[i].use) == HMM_IDLE)
			WRITE_ONCE(store->slots[i].use, HMM_USED);
		list_add(&claim.link, &store->claims);
		store->faults += may_write;
	}
	spin_unlock(&store->table_lock);
	if (!segment)
		return -ENOENT;

	err = map_pages(segment, vmf);
	spin_lock(&store->table_lock);
	list_del(&claim.link);
	store->faults -= may_write;
	spin_unlock(&store->table_lock);
	return err;
}

/* Returns whether no fault that may write is under way. */
static bool set_frozen(struct hmm_store *store, bool frozen)
{
	bool quiet;

	spin_lock(&store->table_lock);
	store->frozen = frozen;
	quiet = !store->faults;
	spin_unlock(&store->table_lock);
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
