/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Which thread has which cache, and emptying the caches of others. */
#ifndef HMM_MALLOC_THREADS_H
#define HMM_MALLOC_THREADS_H

#include "cache.h"

#pragma GCC visibility push(hidden)

/* While the thread has no cache, one that is closed. */
extern __thread struct cache *thread_cache;

/* Before any other call here.  False if caches cannot be had. */
bool threads_start(void);

/* For a thread that could not enter its cache.  Enters a new one if it has none, or gives NULL. */
struct cache *threads_make_cache(void);

/* Move to the depot the blocks of every thread that is not using its cache at this instant. */
void threads_flush_all(void);

/* The same, only for other threads that have not been active since the last such call. */
void threads_flush_idle(void);

/* What all threads have cached. */
struct stock threads_stock(void);

#pragma GCC visibility pop

/* The calling thread's cache, which it must leave again; or NULL. */
static __always_inline struct cache *threads_enter_cache(void)
{
	struct cache *cache = thread_cache;

	return cache_enter(cache) ? cache : threads_make_cache();
}

#endif /* HMM_MALLOC_THREADS_H */
