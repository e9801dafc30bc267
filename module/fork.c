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
 * @source: the id of the heap that was cloned
 * @link: in inherited_views, if @file is a clone's
 */
struct hmm_view {
	refcount_t ref;
	const struct mm_struct *mm;
	struct file *file;
	u64 source;
	struct list_head link;
};

/* Lets the pieces of a mapping that mprotect has split share one clone. */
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
	INIT_LIST_HEAD(&view->link);
	return view;
}

/* The caller holds @mm's mmap_lock for writing, so a view that is found stays. */
static struct hmm_view *view_find(const struct mm_struct *mm, u64 source)
{
	struct hmm_view *view, *found = NULL;

	spin_lock(&views_lock);
	list_for_each_entry(view, &inherited_views, link) {
		if (view->mm == mm && view->source == source) {
			found = view;
			break;
		}
	}
	spin_unlock(&views_lock);
	return found;
}

static struct hmm_view *view_inherit(const struct vm_area_struct *vma, struct hmm_heap *source)
{
	struct hmm_view *view = view_find(vma->vm_mm, source->id);
	struct hmm_heap *clone;
	struct file *file;

	/* Each time, as some kernels have copied this VMA's page tables by now. */
	hmm_store_unmap_all(&source->store);
	if (view) {
		refcount_inc(&view->ref);
		return view;
	}

	clone = hmm_heap_clone(source);
	if (IS_ERR(clone))
		return NULL;
	file = hmm_client_file(clone, HMM_FILE_COPY_ON_FORK);
	hmm_heap_put(clone);
	view = IS_ERR(file) ? NULL : view_create(vma->vm_mm, file);
	if (!view)
		return NULL;

	view->source = source->id;
	hmm_store_set_alias(&clone->store, vma->vm_file->f_mapping);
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
	if (view->mm == vma->vm_mm)
		refcount_inc(&view->ref);
	else
		vma->vm_private_data = view_inherit(vma, heap_of(view));
}

static void view_close(struct vm_area_struct *vma)
{
	struct hmm_view *view = vma->vm_private_data;

	if (!view || !refcount_dec_and_test(&view->ref))
		return;
	if (view->file != vma->vm_file) {
		spin_lock(&views_lock);
		list_del(&view->link);
		spin_unlock(&views_lock);
		hmm_store_set_alias(&heap_of(view)->store, NULL);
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
struct file *hmm_fork_reopen(unsigned long address)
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
