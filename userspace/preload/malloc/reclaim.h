/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Giving cached memory back when it is in the way.  Each function takes the lock itself. */
#ifndef HMM_MALLOC_RECLAIM_H
#define HMM_MALLOC_RECLAIM_H

#include "heap.h"

#pragma GCC visibility push(hidden)

/* The kernel is about to be asked for @bytes more. */
void reclaim_before_growth(size_t bytes);

/* A large block has been mapped or resized, and the program has not touched it yet. */
void reclaim_after_mapping(void);

/* Empty every cache, and then do as pages_trim(). */
bool reclaim_trim(size_t pad);

/* The same, for a request that has been refused.  False if that has made no room. */
bool reclaim_all(void);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_RECLAIM_H */
