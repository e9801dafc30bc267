/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_CLIENT_H
#define HMM_CLIENT_H

#include <linux/fs.h>
#include <linux/sched.h>

#include "heap.h"

/**
 * struct hmm_client - an open file
 * @heap: which it is a client of
 * @owner: its blocks; guarded by the heap's lock
 * @read_only: it could never free a block, so it is given none
 * @copy_on_fork: made with HMM_FILE_COPY_ON_FORK
 * @pid: the process that it is listed under; guarded by the heap's lock
 * @comm: likewise
 */
struct hmm_client {
	struct hmm_heap *heap;
	struct hmm_owner owner;
	bool read_only;
	bool copy_on_fork;
	struct pid *pid;
	char comm[TASK_COMM_LEN];
};

extern const struct file_operations hmm_fops;

int hmm_client_open(struct hmm_heap *heap, struct file *file);
int hmm_client_release(struct inode *inode, struct file *file);
struct file *hmm_client_file(struct hmm_heap *heap, u32 flags);
void hmm_client_adopt(struct hmm_client *client);
int hmm_client_list(struct hmm_heap *heap, u64 *cursor, struct hmm_client_info *clients, u32 room);

#endif /* HMM_CLIENT_H */
