/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_MMAP_H
#define HMM_MMAP_H

#include "compat.h"

#ifdef HMM_HAVE_MMAP_PREPARE
int hmm_mmap_prepare(struct vm_area_desc *desc);
#define HMM_MMAP_FOP .mmap_prepare = hmm_mmap_prepare
#else
int hmm_mmap(struct file *file, struct vm_area_struct *vma);
#define HMM_MMAP_FOP .mmap = hmm_mmap
#endif

#endif /* HMM_MMAP_H */
