/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Blocks as they come from the kernel and go back: each gets its memory, its tags
 * and its marks here.  They come and go as cached ones.  The caller has the lock.
 */
#ifndef HMM_MALLOC_BLOCKS_H
#define HMM_MALLOC_BLOCKS_H

#include "chain.h"

/* The most blocks for one call to the kernel. */
#define BATCH 64

#pragma GCC visibility push(hidden)

/*
 * Get up to @count blocks for @request bytes each, and return how many.  @align is 0
 * or in bytes.  For a single block, @unclean may ask for a zeroed one: it tells
 * how many bytes at the start are left for the caller to clear.
 */
size_t blocks_get(size_t request, size_t align, uint32_t *blocks, size_t count, size_t *unclean);

/* Add a block to those that the next blocks_flush() frees. */
void blocks_put(size_t block);

/* Their memory is idle afterwards. */
void blocks_flush(void);

/*
 * Have the kernel resize a held block.  Returns the same block, or a new one for
 * the caller to copy to, or 0.  It is -1 if the caller has to find a new one itself.
 */
ssize_t blocks_resize(size_t block, size_t size, size_t request);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_BLOCKS_H */
