// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Mapping a heap.  A mapping holds its file, and with it the client and the heap. */
#include "heap/client.h"
#include "memory/commit.h"
#include "mmap.h"
#include "view.h"

static vm_fault_t hmm_fault(struct vm_fault *vmf)
{
	const struct hmm_client *client = vmf->vma->vm_file->private_data;

	return hmm_store_fault(&client->heap->store, vmf, client->owner.id);
}

/* A new mapping of @file has been made; @view is its private data. */
static int mapped(struct file *file, void **view)
{
	struct hmm_client *client = file->private_data;

	hmm_client_adopt(client, false);
	if (!client->copy_on_fork)
		return 0;
	*view = hmm_view_create(current->mm, get_file(file));
	return *view ? 0 : -ENOMEM;
}

#ifdef HMM_HAVE_MMAP_PREPARE
static int hmm_mapped(unsigned long start, unsigned long end, pgoff_t pgoff,
		      const struct file *file, void **private_data)
{
	return mapped((struct file *)file, private_data);
}
#endif

static const struct vm_operations_struct shared_vm_ops = {
#ifdef HMM_HAVE_MMAP_PREPARE
	.mapped = hmm_mapped,
#endif
	.fault = hmm_fault,
};

static const struct vm_operations_struct view_vm_ops = {
#ifdef HMM_HAVE_MMAP_PREPARE
	.mapped = hmm_mapped,
#endif
	.open = hmm_view_open,
	.close = hmm_view_close,
	.fault = hmm_view_fault,
};

/*
 * The operations for a mapping of @count pages from @first, or NULL if there can
 * be none.  The core has already made a read-only file's mapping read-only for good.
 */
static const struct vm_operations_struct *ops_for(const struct file *file, bool shared,
						  pgoff_t first, unsigned long count)
{
	const struct hmm_client *client = file->private_data;
	const unsigned long pages = client->heap->map_size >> PAGE_SHIFT;

	if (!shared || first > pages || count > pages - first)
		return NULL;
	return client->copy_on_fork ? &view_vm_ops : &shared_vm_ops;
}

/* vm_insert_pages() needs VM_MIXEDMAP, and may not set it during a fault. */
#ifdef HMM_HAVE_MMAP_PREPARE
int hmm_mmap_prepare(struct vm_area_desc *desc)
{
	const struct vm_operations_struct *ops;

	ops = ops_for(desc->file, vma_desc_test(desc, VMA_MAYSHARE_BIT), desc->pgoff,
		      vma_desc_pages(desc));
	if (!ops)
		return -EINVAL;
	vma_desc_set_flags(desc, VMA_MIXEDMAP_BIT, VMA_DONTEXPAND_BIT, VMA_DONTDUMP_BIT);
	desc->vm_ops = ops;
	return 0;
}
#else
int hmm_mmap(struct file *file, struct vm_area_struct *vma)
{
	const struct vm_operations_struct *ops;

	ops = ops_for(file, vma->vm_flags & VM_MAYSHARE, vma->vm_pgoff, vma_pages(vma));
	if (!ops)
		return -EINVAL;
	hmm_vm_flags_set(vma, VM_MIXEDMAP | VM_DONTEXPAND | VM_DONTDUMP);
	vma->vm_ops = ops;
	return mapped(file, &vma->vm_private_data);
}
#endif
