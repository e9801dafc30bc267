/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the files that export malloc's family share. */
#ifndef HMM_MALLOC_CALLS_H
#define HMM_MALLOC_CALLS_H

#include "policy.h"
#include "threads.h"

/* More than any address space holds; the kernel is not asked, and no sum overflows. */
#define REQUEST_MAX	((size_t)1 << 48)

/* GCC wants an alias to have the attributes of its target, and Clang cannot copy them. */
#if __has_attribute(copy)
#define ALIAS_OF(function) __attribute__((alias(#function), copy(function)))
#else
#define ALIAS_OF(function) __attribute__((alias(#function)))
#endif

#pragma GCC visibility push(hidden)

/* Sets the library up, unless that has been done. */
void start(void);

/* After a change of heap.perturb. */
void choose_paths(void);

/* Any request; @align is 0 or a power of two.  Sets errno on failure. */
void *allocate(size_t request, size_t align, bool zero);

/* Say that @call was given a pointer that the program does not hold. */
void refuse(const char *call) __attribute__((cold));

#pragma GCC visibility pop

static inline void *fail(int error)
{
	errno = error;
	return NULL;
}

/* Whether a new block of @bytes should have a mapping of its own.  Needs no lock. */
static __always_inline bool is_large(size_t bytes)
{
	return bytes >= policy.threshold && ledger()->mapped_blocks < policy.mappings_max;
}

/* A small block from the thread's own bin. */
static __always_inline bool pop_small(size_t request, size_t *block)
{
	struct cache *cache = thread_cache;
	bool found;

	if (unlikely(request >= heap.quick_small) || !cache_enter(cache))
		return false;
	found = bin_pop(&cache->bins[size_for(request)], block);
	cache_leave(cache);
	return found;
}

#endif /* HMM_MALLOC_CALLS_H */
