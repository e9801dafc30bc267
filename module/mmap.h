/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_MMAP_H
#define HMM_MMAP_H

struct file;
struct vm_area_struct;

int hmm_mmap(struct file *file, struct vm_area_struct *vma);

#endif /* HMM_MMAP_H */
