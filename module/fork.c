// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Mappings that are copied on fork.
 *
 * A heap is shared memory, yet a program whose malloc it serves expects fork to
 * copy it.  User space cannot do that: the C library writes to the heap in the
 * child before any handler runs, and other threads write to it all the while.
 *
 * So the copy is made in ->open(), while fork holds the parent's mmap_lock for
 * writing.  The parent's pages are unmapped first, and its threads wait in a
 * page fault as they would on private memory.  The child's VMA keeps the
 * parent's file, which cannot be changed there, but faults pages in from the
 * clone.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/file.h>
#include <linux/mm.h>
#include <linux/refcount.h>
#include <linux/slab.h>

#include "budget.h"
#include "client.h"
#include "debugfs.h"
#include "fork.h"

/**
 * struct hmm_view - what some VMAs of one process show; NULL after a failed clone
 * @ref: one for each VMA
 * @mm: the process; only compared
 * @file: the client: the VMAs' own file, or a clone's
 * @source: in an inherited view, the id of the heap that was cloned
 * @alias: in an inherited view, where its VMAs hang; their file keeps that alive
 * @link: in inherited_views
 */
struct hmm_view {
	refcount_t ref;
	const struct mm_struct *mm;
	struct file *file;
	u64 source;
	struct hmm_alias alias;
	struct list_head link;
};

/* Lets all of a child's mappings of one heap share one clone. */
static LIST_HEAD(inherited_views);
static DEFINE_SPINLOCK(views_lock);

static struct hmm_heap *heap_of(const struct hmm_view *view)
{
	const struct hmm_client *client = view->file->private_data;

	return client->heap;
}

/* Takes over the reference to @file. */
static struct hmm_view *view_create(const struct mm_struct *mm, struct file *file)
{
	struct hmm_view *view = kzalloc(sizeof(*view), HMM_GFP);

	if (!view) {
		fput(file);
		return NULL;
	}
	refcount_set(&view->ref, 1);
	view->mm = mm;
	view->file = file;
	return view;
}

/*
 * A view that this fork has already made of @source: for choice, one that @vma
 * can share.  Nothing else can reach the child's mm yet, so the view stays.
 */
static struct hmm_view *view_find(const struct vm_area_struct *vma, const struct hmm_heap *source)
{
	struct hmm_view *view, *found = NULL;

	spin_lock(&views_lock);
	list_for_each_entry(view, &inherited_views, link) {
		if (view->mm != vma->vm_mm || view->source != source->id)
			continue;
		found = view;
		if (view->alias.mapping == vma->vm_file->f_mapping)
			break;
	}
	spin_unlock(&views_lock);
	return found;
}

static struct file *clone_file(struct hmm_heap *source)
{
	struct hmm_heap *clone = hmm_heap_clone(source);
	struct file *file;

	if (IS_ERR(clone))
		return ERR_CAST(clone);
	file = hmm_client_file(clone, HMM_FILE_COPY_ON_FORK);
	hmm_heap_put(clone);
	return file;
}

static struct hmm_view *view_inherit(const struct vm_area_struct *vma, struct hmm_heap *source)
{
	struct hmm_view *view = view_find(vma, source);
	struct file *file;

	if (view && view->alias.mapping == vma->vm_file->f_mapping) {
		refcount_inc(&view->ref);
		return view;
	}

	file = view ? get_file(view->file) : clone_file(source);
	view = IS_ERR(file) ? NULL : view_create(vma->vm_mm, file);
	if (!view) {
		atomic64_inc(&source->failed_forks);
		pr_warn_ratelimited("heap %llu: no memory for a fork's copy (cap=%llu)\n",
				    source->id, READ_ONCE(hmm_cap));
		return NULL;
	}

	view->source = source->id;
	view->alias.mapping = vma->vm_file->f_mapping;
	hmm_store_add_alias(&heap_of(view)->store, &view->alias);
	spin_lock(&views_lock);
	list_add(&view->link, &inherited_views);
	spin_unlock(&views_lock);
	return view;
}

static void view_open(struct vm_area_struct *vma)
{
	struct hmm_view *view = vma->vm_private_data;

	if (!view)
		return;
	if (view->mm == vma->vm_mm) {
		refcount_inc(&view->ref);
		return;
	}

	/* Kernels copy the page tables before or after this call; leave them nothing to share. */
	unmap_mapping_range(vma->vm_file->f_mapping, (loff_t)vma->vm_pgoff << PAGE_SHIFT,
			    vma->vm_end - vma->vm_start, true);
	vma->vm_private_data = view_inherit(vma, heap_of(view));
}

static void view_close(struct vm_area_struct *vma)
{
	struct hmm_view *view = vma->vm_private_data;

	if (!view || !refcount_dec_and_test(&view->ref))
		return;
	if (view->alias.mapping) {
		spin_lock(&views_lock);
		list_del(&view->link);
		spin_unlock(&views_lock);
		hmm_store_remove_alias(&heap_of(view)->store, &view->alias);
	}
	fput(view->file);
	kfree(view);
}

static vm_fault_t view_fault(struct vm_fault *vmf)
{
	const struct hmm_view *view = vmf->vma->vm_private_data;

	return view ? hmm_store_fault(&heap_of(view)->store, vmf) : VM_FAULT_SIGBUS;
}

static const struct vm_operations_struct view_vm_ops = {
	.open = view_open,
	.close = view_close,
	.fault = view_fault,
};

int hmm_fork_mmap(struct file *file, struct vm_area_struct *vma)
{
	vma->vm_private_data = view_create(vma->vm_mm, get_file(file));
	if (!vma->vm_private_data)
		return -ENOMEM;
	vma->vm_ops = &view_vm_ops;
	return 0;
}

/* A reference to the client that the caller's mapping at @address shows. */
struct file *hmm_fork_reopen(unsigned long address, u64 *length)
{
	struct file *file = ERR_PTR(-EINVAL);
	const struct vm_area_struct *vma;
	struct hmm_client *client;

	if (mmap_read_lock_killable(current->mm))
		return ERR_PTR(-EINTR);
	vma = vma_lookup(current->mm, address);
	if (vma && vma->vm_ops == &view_vm_ops) {
		const struct hmm_view *view = vma->vm_private_data;

		file = view ? get_file(view->file) : ERR_PTR(-ENOMEM);
		*length = vma->vm_end - address;
	}
	mmap_read_unlock(current->mm);
	if (IS_ERR(file))
		return file;

	/* Not done during the fork: debugfs's locks come before mmap_lock. */
	client = file->private_data;
	hmm_client_adopt(client);
	hmm_debugfs_add(client->heap);
	return file;
}
