/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_FILE_H
#define HMM_FILE_H

#include <linux/fs.h>

#include "heap/client.h"

void hmm_files_init(const struct file_operations *fops);
int hmm_file_open(struct hmm_heap *heap, struct file *file);
struct file *hmm_file_create(struct hmm_heap *heap, u32 flags, struct hmm_quota *quota);
void hmm_heap_abandoned(struct hmm_heap *heap);
int hmm_file_flush(struct file *file, fl_owner_t id);
int hmm_file_release(struct inode *inode, struct file *file);

#endif /* HMM_FILE_H */
