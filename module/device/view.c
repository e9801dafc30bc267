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
 * struct origin - where an inherited view came from
 * @mm: the child that it was made for; only compared
 * @heap: the id of the heap that the parent's view had
 * @snapshot: what the parent's view showed of that heap, or NULL; only compared
 * @mapping: where the VMAs hang, if the heap has pages; otherwise NULL
 *
 * VMAs of one origin share a view.  Those that differ only in @mapping share a clone.
 */
struct origin {
	const struct mm_struct *mm;
	u64 heap;
	const struct hmm_snapshot *snapshot;
	struct address_space *mapping;
};

/**
 * struct hmm_view - what some VMAs of one process show; NULL after a failed clone
 * @ref: one for each VMA
 * @kind: how the process came by it
 * @origin: of a view that it has mapped itself, only @origin.mm
 * @node: in the tree of inherited views
 * @lock: guards @file and @snapshot while mmap_lock is held only for reading
 * @file: the client: the VMAs' own file, or a clone's; with @snapshot, an ancestor's
 * @snapshot: of that client's heap, until the process has asked for its own; or NULL
 * @alias: lets the clone's pages be unmapped from the VMAs
 */
struct hmm_view {
	refcount_t ref;
	enum {
		MAPPED,
		INHERITED_PAGES,	/* has @node and @alias */
		INHERITED_INDEX,	/* has @node, and at first @snapshot */
	} kind;
	struct origin origin;
	struct rb_node node;
	struct mutex lock; /* comes after mmap_lock, and before a heap's locks */
	struct file *file;
	struct hmm_snapshot *snapshot;
	struct hmm_alias alias;
};

/* By origin.  It lets a fork find what it has made for the child's other VMAs. */
static struct rb_root inherited;
static DEFINE_SPINLOCK(inherited_lock);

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
	view->kind = MAPPED;
	view->origin.mm = mm;
	mutex_init(&view->lock);
	view->file = file;
	return view;
}

static void view_put(struct hmm_view *view)
{
	if (!view || !refcount_dec_and_test(&view->ref))
		return;
	if (view->kind != MAPPED) {
		spin_lock(&inherited_lock);
		rb_erase(&view->node, &inherited);
		spin_unlock(&inherited_lock);
	}
	if (view->kind == INHERITED_PAGES)
		hmm_store_remove_alias(&heap_of(view)->store, &view->alias);
	if (view->snapshot)
		hmm_snapshot_put(heap_of(view), view->snapshot);
	fput(view->file);
	kfree(view);
}

static int compare_clone(const void *key, const struct rb_node *node)
{
	const struct origin *a = key, *b = &rb_entry(node, struct hmm_view, node)->origin;

	return hmm_order((ulong)a->mm, (ulong)b->mm) ?: hmm_order(a->heap, b->heap) ?:
	       hmm_order((ulong)a->snapshot, (ulong)b->snapshot);
}

static int compare_origin(const void *key, const struct rb_node *node)
{
	const struct origin *a = key, *b = &rb_entry(node, struct hmm_view, node)->origin;

	return compare_clone(key, node) ?: hmm_order((ulong)a->mapping, (ulong)b->mapping);
}

static bool view_less(struct rb_node *a, const struct rb_node *b)
{
	return compare_origin(&rb_entry(a, struct hmm_view, node)->origin, b) < 0;
}

/* Nothing else can reach the child's mm yet, so a view that is found stays. */
static struct hmm_view *view_find(const struct origin *origin,
				  int (*compare)(const void *key, const struct rb_node *node))
{
	struct rb_node *node;

	spin_lock(&inherited_lock);
	node = rb_find(origin, &inherited, compare);
	spin_unlock(&inherited_lock);
	return rb_entry_safe(node, struct hmm_view, node);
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

static struct hmm_view *inherit_pages(const struct origin *origin, struct hmm_heap *source)
{
	const struct hmm_view *twin = view_find(origin, compare_clone);
	struct file *file = twin ? get_file(twin->file) : file_for(hmm_heap_clone(source, NULL));
	struct hmm_view *view = IS_ERR(file) ? NULL : hmm_view_create(origin->mm, file);

	if (view) {
		view->kind = INHERITED_PAGES;
		view->alias.mapping = origin->mapping;
		hmm_store_add_alias(&heap_of(view)->store, &view->alias);
	}
	return view;
}

static struct hmm_view *inherit_index(const struct origin *origin, const struct hmm_view *parent)
{
	struct hmm_snapshot *snapshot = parent->snapshot;
	struct hmm_view *view;

	if (snapshot)
		hmm_snapshot_get(heap_of(parent), snapshot);
	else
		snapshot = hmm_snapshot_take(heap_of(parent));
	if (IS_ERR(snapshot))
		return NULL;
	view = hmm_view_create(origin->mm, get_file(parent->file));
	if (!view) {
		hmm_snapshot_put(heap_of(parent), snapshot);
		return NULL;
	}
	view->kind = INHERITED_INDEX;
	view->snapshot = snapshot;
	return view;
}

static struct hmm_view *view_inherit(const struct vm_area_struct *vma,
				     const struct hmm_view *parent)
{
	struct hmm_heap *source = heap_of(parent);
	const struct origin origin = {
		.mm = vma->vm_mm,
		.heap = source->id,
		.snapshot = parent->snapshot,
		.mapping = source->engine.shape.stored ? vma->vm_file->f_mapping : NULL,
	};
	struct hmm_view *view = view_find(&origin, compare_origin);

	if (view) {
		refcount_inc(&view->ref);
		return view;
	}
	view = origin.mapping ? inherit_pages(&origin, source) : inherit_index(&origin, parent);
	if (!view) {
		atomic64_inc(&source->failed_forks);
		pr_warn_ratelimited("heap %llu: no memory for a fork's copy (cap=%llu)\n",
				    source->id, READ_ONCE(hmm_cap));
		return NULL;
	}

	view->origin = origin;
	spin_lock(&inherited_lock);
	rb_add(&view->node, &inherited, view_less);
	spin_unlock(&inherited_lock);
	return view;
}

void hmm_view_open(struct vm_area_struct *vma)
{
	struct hmm_view *view = vma->vm_private_data;

	if (!view)
		return;
	if (view->origin.mm == vma->vm_mm) {
		refcount_inc(&view->ref);
		return;
	}

	/* Kernels copy the page tables before or after this call; leave them nothing to share. */
	if (heap_of(view)->engine.shape.stored)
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
	return hmm_store_fault(&heap_of(view)->store, vmf, client->owner.id);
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
