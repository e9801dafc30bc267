/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Each thread's cache of small blocks, which the kernel counts as allocated.
 * Blocks are named by the granule of their payload, and sizes are in granules,
 * tags included.
 */
#ifndef HMM_MALLOC_CACHE_H
#define HMM_MALLOC_CACHE_H

#include "link.h"

/* Up to 1 KiB of payload. */
#define CACHE_SIZES	66
#define BIN_ROOM	62

/**
 * struct bin - cached blocks of one size
 * @count: how many
 * @room: the most that it may hold
 * @refill: how many the last refill asked for
 * @blocks: a stack
 */
struct bin {
	uint32_t count;
	uint16_t room;
	uint16_t refill;
	uint32_t blocks[BIN_ROOM];
};

/* The thread's bins by size; while it has no cache, bins that are both empty and full. */
extern __thread struct bin *thread_bins __attribute__((visibility("hidden")));

/* Put blocks in the empty bin for @size.  False if the caller has to ask the kernel itself. */
bool cache_refill(size_t size);

/* Make room in the full bin for @size.  False likewise. */
bool cache_drain(size_t size);

/* Give every block back.  False if there was none. */
bool cache_flush(void);

bool cache_in_use(void);

#endif /* HMM_MALLOC_CACHE_H */
