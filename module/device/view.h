/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_VIEW_H
#define HMM_VIEW_H

#include <linux/mm_types.h>

struct hmm_view *hmm_view_create(const struct mm_struct *mm, struct file *file);

/* The operations of a mapping whose private data is such a view. */
void hmm_view_open(struct vm_area_struct *vma);
void hmm_view_close(struct vm_area_struct *vma);
vm_fault_t hmm_view_fault(struct vm_fault *vmf);

struct file *hmm_view_reopen(unsigned long address, u64 *length);

#endif /* HMM_VIEW_H */
