/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The freed blocks that all threads share.  Each function takes the lock itself. */
#ifndef HMM_MALLOC_DEPOT_H
#define HMM_MALLOC_DEPOT_H

#include "chain.h"

#pragma GCC visibility push(hidden)

/* A chain of the lowest class from *@class to @last that has one, which *@class then names. */
struct chain depot_get(size_t *class, size_t last);

/* One block of @class or a little more, or 0.  @align is 0 or in bytes. */
size_t depot_get_one(size_t class, size_t align);

/* The depot may pass its allowance, until the next depot_settle(). */
void depot_add(size_t class, struct chain chain);

/* Give back the depot's blocks, and the idle memory, if they exceed the allowance. */
void depot_settle(void);

/* Both of those. */
void depot_put(size_t class, struct chain chain);

/* Give every block back to the kernel.  Their memory is idle afterwards. */
void depot_empty(void);

struct stock depot_stock(void);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_DEPOT_H */
