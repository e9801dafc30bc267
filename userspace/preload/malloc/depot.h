/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The freed blocks that all threads share, and the way to the kernel for more.
 * Each function takes the lock itself.
 */
#ifndef HMM_MALLOC_DEPOT_H
#define HMM_MALLOC_DEPOT_H

#include "chain.h"

/* No block above this size is ever kept; it is also glibc's bound on M_MMAP_THRESHOLD. */
#define KEEP_MAX_BYTES (32 * MiB)

/* An amount of cached blocks. */
struct stock {
	size_t blocks;
	size_t bytes;
};

#pragma GCC visibility push(hidden)

/* A chain of the lowest class from *@class to @last that has one, which *@class then names. */
struct chain depot_get(size_t *class, size_t last);

void depot_put(size_t class, struct chain chain);

/* Up to @count new blocks of @class from the kernel.  @align is 0 or in bytes. */
struct chain depot_order(size_t class, size_t align, size_t count);

/* One block outside the classes, or 0.  For @unclean, see blocks_get(). */
size_t depot_get_single(size_t request, size_t align, size_t *unclean);

void depot_put_single(size_t block, size_t size);

/* Free a block, after moving a part of it as pages_move() does. */
void depot_move(size_t block, size_t size, size_t from, size_t to, void *target);

/* As blocks_resize(). */
ssize_t depot_resize(size_t block, size_t size, size_t request, size_t align);

/* Give every block back to the kernel, and forget what was learned.  False if there was none. */
bool depot_empty(void);

struct stock depot_stock(void);

/* For mallopt(), which has the lock. */

/* Freed blocks of more than @bytes go back to the system at once. */
void depot_keep_up_to(size_t bytes);

/* None does: their memory is idle like any other, as M_MMAP_MAX asks with 0. */
void depot_release_lazily(void);

/* From now on only mallopt() moves the thresholds, as in glibc. */
void depot_fix_thresholds(void);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_DEPOT_H */
