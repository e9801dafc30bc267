// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Mapping a heap.  A mapping holds its file, and with it the client and the heap. */
#include "client.h"
#include "compat.h"
#include "fork.h"
#include "mmap.h"

static vm_fault_t hmm_fault(struct vm_fault *vmf)
{
	const struct hmm_client *client = vmf->vma->vm_file->private_data;

	return hmm_store_fault(&client->heap->store, vmf);
}

static const struct vm_operations_struct hmm_vm_ops = {
	.fault = hmm_fault,
};

/* The core has already made a read-only file's mapping read-only for good. */
int hmm_mmap(struct file *file, struct vm_area_struct *vma)
{
	const struct hmm_client *client = file->private_data;
	unsigned long pages = client->heap->map_size >> PAGE_SHIFT;

	if (!(vma->vm_flags & VM_MAYSHARE))
		return -EINVAL;
	if (vma->vm_pgoff > pages || vma_pages(vma) > pages - vma->vm_pgoff)
		return -EINVAL;

	/* vm_insert_pages() needs VM_MIXEDMAP, and may not set it during a fault. */
	hmm_vm_flags_set(vma, VM_MIXEDMAP | VM_DONTEXPAND | VM_DONTDUMP);
	if (client->copy_on_fork)
		return hmm_fork_mmap(file, vma);
	vma->vm_ops = &hmm_vm_ops;
	return 0;
}
