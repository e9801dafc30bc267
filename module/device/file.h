/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_FILE_H
#define HMM_FILE_H

#include <linux/fs.h>

#include "heap/client.h"

extern const struct file_operations hmm_fops;

int hmm_file_open(struct hmm_heap *heap, struct file *file);
struct file *hmm_file_create(struct hmm_heap *heap, u32 flags, struct hmm_quota *quota);
int hmm_file_flush(struct file *file, fl_owner_t id);
int hmm_file_release(struct inode *inode, struct file *file);

#endif /* HMM_FILE_H */
