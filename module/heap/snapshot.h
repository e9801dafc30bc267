/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_SNAPSHOT_H
#define HMM_SNAPSHOT_H

#include "heap.h"

/**
 * struct hmm_snapshot - an index-only heap as it was at a fork; that heap's lock guards it
 * @state: where it is to be had
 * @children: views that show it; it ends with the last
 * @forker: the process that took it
 * @copy: in the state HMM_SNAPSHOT_COPIED
 */
struct hmm_snapshot {
	enum {
		HMM_SNAPSHOT_PROMISED,	/* the heap has not changed, and points here */
		HMM_SNAPSHOT_COPIED,
		HMM_SNAPSHOT_LOST,	/* there was no memory for the copy */
	} state;
	u32 children;
	pid_t forker;
	struct hmm_heap *copy;
};

/* All of these take the heap's lock.  The first two return an error pointer on failure. */
struct hmm_snapshot *hmm_snapshot_take(struct hmm_heap *heap);
struct hmm_heap *hmm_snapshot_open(struct hmm_heap *heap, struct hmm_snapshot *snapshot);
void hmm_snapshot_get(struct hmm_heap *heap, struct hmm_snapshot *snapshot);
void hmm_snapshot_put(struct hmm_heap *heap, struct hmm_snapshot *snapshot);
int hmm_snapshot_settle_killable(struct hmm_heap *heap);
void hmm_snapshot_settle(struct hmm_heap *heap);

#endif /* HMM_SNAPSHOT_H */
