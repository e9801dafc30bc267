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
 *
 * An index-only heap has no pages, so its copy can usually wait: the child's view
 * holds a snapshot, which HMM_IOC_REOPEN turns into a heap.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/file.h>
#include <linux/mm.h>
#include <linux/refcount.h>
#include <linux/slab.h>

#include "debugfs.h"
#include "file.h"
#include "heap/clone.h"
#include "heap/snapshot.h"
#include "memory/cap.h"
#include "memory/commit.h"
#include "memory/mapping.h"
#include "memory/sysmem.h"
#include "view.h"

/**
 * struct hmm_view - what some VMAs of one process show; NULL after a failed clone
 * @ref: one for each VMA
 * @mm: the process; only compared
 * @lock: guards @file and @snapshot while mmap_lock is held only for reading
 * @file: the client: the VMAs' own file, or a clone's; with @snapshot, an ancestor's
 * @snapshot: of that client's heap, until the process has asked for its own
 * @source: in an inherited view, the id of the heap that the parent's view had
 * @alias: in an inherited view, where its VMAs hang; their file keeps that alive
 * @link: in inherited_views
 */
struct hmm_view {
	refcount_t ref;
	const struct mm_struct *mm;
	struct mutex lock; /* comes after mmap_lock, and before a heap's locks */
	struct file *file;
	struct hmm_snapshot *snapshot;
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
struct hmm_view *hmm_view_create(const struct mm_struct *mm, struct file *file)
{
	struct hmm_view *view = kzalloc(sizeof(*view), HMM_GFP);

	if (!view) {
		fput(file);
		return NULL;
	}
	refcount_set(&view->ref, 1);
	view->mm = mm;
	mutex_init(&view->lock);
	view->file = file;
	INIT_LIST_HEAD(&view->link);
	return view;
}

static void view_put(struct hmm_view *view)
{
	if (!view || !refcount_dec_and_test(&view->ref))
		return;
	spin_lock(&views_lock);
	list_del(&view->link);
	spin_unlock(&views_lock);
	if (view->alias.mapping)
		hmm_store_remove_alias(&heap_of(view)->store, &view->alias);
	if (view->snapshot)
		hmm_snapshot_put(heap_of(view), view->snapshot);
	fput(view->file);
	kfree(view);
}

/* Whether @vma can show @view.  Only a view that has pages cares where they are mapped. */
static bool view_serves(const struct hmm_view *view, const struct vm_area_struct *vma)
{
	return !view->alias.mapping || view->alias.mapping == vma->vm_file->f_mapping;
}

/*
 * A view that this fork has already made of @parent's heap: for choice, one that
 * @vma can share.  Nothing else can reach the child's mm yet, so the view stays.
 */
static struct hmm_view *view_find(const struct vm_area_struct *vma, const struct hmm_view *parent)
{
	const struct hmm_heap *source = heap_of(parent);
	const struct hmm_snapshot *snapshot = parent->snapshot;
	struct hmm_view *view, *found = NULL;

	spin_lock(&views_lock);
	list_for_each_entry(view, &inherited_views, link) {
		if (view->mm != vma->vm_mm || view->source != source->id ||
		    (snapshot && view->snapshot != snapshot))
			continue;
		found = view;
		if (view_serves(view, vma))
			break;
	}
	spin_unlock(&views_lock);
	return found;
}

/* Takes over the reference to @clone, which may be an error. */
static struct file *file_for(struct hmm_heap *clone)
{
	struct file *file;

	if (IS_ERR(clone))
		return ERR_CAST(clone);
	file = hmm_file_create(clone, HMM_FILE_COPY_ON_FORK, NULL);
	hmm_heap_put(clone);
	return file;
}

/* @twin is a view of the same clone that @vma cannot share, or NULL. */
static struct hmm_view *view_of_clone(const struct vm_area_struct *vma, struct hmm_heap *source,
				      const struct hmm_view *twin)
{
	struct file *file = twin ? get_file(twin->file) : file_for(hmm_heap_clone(source));
	struct hmm_view *view = IS_ERR(file) ? NULL : hmm_view_create(vma->vm_mm, file);

	if (view) {
		view->alias.mapping = vma->vm_file->f_mapping;
		hmm_store_add_alias(&heap_of(view)->store, &view->alias);
	}
	return view;
}

static struct hmm_view *view_of_snapshot(const struct vm_area_struct *vma,
					 const struct hmm_view *parent)
{
	struct hmm_snapshot *snapshot = parent->snapshot;
	struct hmm_view *view;

	if (snapshot)
		hmm_snapshot_get(heap_of(parent), snapshot);
	else
		snapshot = hmm_snapshot_take(heap_of(parent));
	if (IS_ERR(snapshot))
		return NULL;
	view = hmm_view_create(vma->vm_mm, get_file(parent->file));
	if (view)
		view->snapshot = snapshot;
	else
		hmm_snapshot_put(heap_of(parent), snapshot);
	return view;
}

static struct hmm_view *view_inherit(const struct vm_area_struct *vma,
				     const struct hmm_view *parent)
{
	struct hmm_view *view = view_find(vma, parent);
	struct hmm_heap *source = heap_of(parent);

	if (view && view_serves(view, vma)) {
		refcount_inc(&view->ref);
		return view;
	}
	if (source->engine.shape.stored)
		view = view_of_clone(vma, source, view);
	else
		view = view_of_snapshot(vma, parent);
	if (!view) {
		atomic64_inc(&source->failed_forks);
		pr_warn_ratelimited("heap %llu: no memory for a fork's copy (cap=%llu)\n",
				    source->id, READ_ONCE(hmm_cap));
		return NULL;
	}

	view->source = source->id;
	spin_lock(&views_lock);
	list_add(&view->link, &inherited_views);
	spin_unlock(&views_lock);
	return view;
}

void hmm_view_open(struct vm_area_struct *vma)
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
	vma->vm_private_data = view_inherit(vma, view);
}

void hmm_view_close(struct vm_area_struct *vma)
{
	view_put(vma->vm_private_data);
}

vm_fault_t hmm_view_fault(struct vm_fault *vmf)
{
	const struct hmm_client *client = vmf->vma->vm_file->private_data;
	const struct hmm_view *view = vmf->vma->vm_private_data;

	if (!view || !client->heap->engine.shape.stored)
		return VM_FAULT_SIGBUS;
	return hmm_store_fault(&heap_of(view)->store, vmf);
}

/* A reference to the view's client, which a view of a snapshot gets only now. */
static struct file *view_get_file(struct hmm_view *view)
{
	struct file *file;

	if (mutex_lock_killable(&view->lock))
		return ERR_PTR(-EINTR);
	file = view->file;
	if (view->snapshot)
		file = file_for(hmm_snapshot_open(heap_of(view), view->snapshot));
	if (!IS_ERR(file) && view->snapshot) {
		hmm_snapshot_put(heap_of(view), view->snapshot);
		view->snapshot = NULL;
		fput(view->file);
		view->file = file;
	}
	if (!IS_ERR(file))
		get_file(file);
	mutex_unlock(&view->lock);
	return file;
}

/* A reference to the client that the caller's mapping at @address shows. */
struct file *hmm_view_reopen(unsigned long address, u64 *length)
{
	struct file *file = ERR_PTR(-EINVAL);
	const struct vm_area_struct *vma;
	struct hmm_client *client;

	if (mmap_read_lock_killable(current->mm))
		return ERR_PTR(-EINTR);
	vma = vma_lookup(current->mm, address);
	if (vma && vma->vm_ops && vma->vm_ops->open == hmm_view_open) {
		struct hmm_view *view = vma->vm_private_data;

		file = view ? view_get_file(view) : ERR_PTR(-ENOMEM);
		*length = vma->vm_end - address;
	}
	mmap_read_unlock(current->mm);
	if (IS_ERR(file))
		return file;

	/* Not done during the fork: debugfs's locks come before mmap_lock. */
	client = file->private_data;
	hmm_client_adopt(client, false);
	hmm_debugfs_add(client->heap);
	return file;
}
