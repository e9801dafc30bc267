/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_INODE_H
#define HMM_INODE_H

struct inode;

int hmm_inodes_init(void);
void hmm_inodes_exit(void);

/* Ends with iput(). */
struct inode *hmm_inode_new(void);

#endif /* HMM_INODE_H */
