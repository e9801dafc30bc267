/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Large blocks: each has a mapping of its own, outside the heap, so whatever the
 * program has done to its pages ends with it.  Each function takes the lock
 * itself, but not around a system call on a block.
 */
#ifndef HMM_MALLOC_LARGE_H
#define HMM_MALLOC_LARGE_H

#include "heap.h"

#pragma GCC visibility push(hidden)

/* The most that the ledger's counts of these blocks have been. */
extern struct stock large_peak;

/* A zeroed payload, or NULL.  @align is 0 or any power of two. */
void *large_get(size_t request, size_t align);

/* The usable bytes of @ptr, or 0 if it is no large block.  @call is for messages. */
size_t large_usable(void *ptr, const char *call);

/* False if @ptr is no large block. */
bool large_put(void *ptr);

/* The block's new payload; or NULL, and then it is unchanged. */
void *large_resize(void *ptr, size_t request);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_LARGE_H */
