/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* None of these can fail: the module works without debugfs. */
#ifndef HMM_DEBUGFS_H
#define HMM_DEBUGFS_H

struct hmm_heap;

void hmm_debugfs_init(void);
void hmm_debugfs_exit(void);

/* Does nothing for a heap that has its folder.  The folder goes with the heap. */
void hmm_debugfs_add(struct hmm_heap *heap);

#endif /* HMM_DEBUGFS_H */
