/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_FORK_H
#define HMM_FORK_H

#include <linux/types.h>

struct file;
struct vm_area_struct;

int hmm_fork_mmap(struct file *file, struct vm_area_struct *vma);
struct file *hmm_fork_reopen(unsigned long address, u64 *length);

#endif /* HMM_FORK_H */
