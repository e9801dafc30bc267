/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_MALLOC_FALLBACK_H
#define HMM_MALLOC_FALLBACK_H

#include "heap.h"

/*
 * A free place for a block, or 0 if the limit leaves none.  @align is in granules,
 * at least 1.  The caller has the lock, and marks the block before it asks again.
 */
size_t fallback_place(size_t size, size_t align) __attribute__((visibility("hidden")));

#endif /* HMM_MALLOC_FALLBACK_H */
