/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_INSPECT_H
#define HMM_INSPECT_H

#include "heap.h"

/* These take the lock, and fail with -EINTR if the caller is killed while it waits. */
int hmm_heap_info(struct hmm_heap *heap, const struct hmm_owner *caller, struct hmm_info *info);
int hmm_heap_walk(struct hmm_heap *heap, u32 flags, u64 *cursor, struct hmm_block *blocks,
		  u32 room);
int hmm_heap_check(struct hmm_heap *heap, struct hmm_check_args *args, struct hmm_damage *damage);

#endif /* HMM_INSPECT_H */
