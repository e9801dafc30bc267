/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the files that export malloc's family share. */
#ifndef HMM_MALLOC_CALLS_H
#define HMM_MALLOC_CALLS_H

#include "cache.h"

/* From this many bytes, a block starts a page, so that realloc can move its pages. */
#define REMAP_FROM	MiB

/* More than any address space holds; the kernel is not asked, and no sum overflows. */
#define REQUEST_MAX	((size_t)1 << 48)

/* GCC wants an alias to have the attributes of its target, and Clang cannot copy them. */
#if __has_attribute(copy)
#define ALIAS_OF(function) __attribute__((alias(#function), copy(function)))
#else
#define ALIAS_OF(function) __attribute__((alias(#function)))
#endif

#pragma GCC visibility push(hidden)

/* malloc.c */

/* Sets the library up, unless that has been done. */
void start(void);

/* After a change of heap.perturb. */
void choose_paths(void);

/* Any request; @align is 0 or in bytes, up to heap.align_max.  Sets errno on failure. */
void *allocate(size_t request, size_t align, bool zero);

/* What is missing may be cached, or mapped for nothing.  False if nothing was. */
bool reclaim(void);

/* Say that @call was given a pointer that the program does not hold. */
void refuse(const char *call) __attribute__((cold));

/* aligned.c */

/* If @ptr is a padded pointer that the program holds, the payload around it; or else NULL. */
void *padded_payload(const void *ptr);

/* Afterwards, @ptr is no longer one. */
void padded_forget(void *ptr);

#pragma GCC visibility pop

static inline void *fail(int error)
{
	errno = error;
	return NULL;
}

/* The alignment that a block for @request should have for realloc's sake, or 0. */
static inline size_t remap_align(size_t request)
{
	if (request < REMAP_FROM || !heap.caching || !heap.resizes)
		return 0;
	return heap.align_max > HMM_MALLOC_ALIGN ? getpagesize() : 0;
}

/* A small block from the thread's own bin. */
static __always_inline bool pop_small(size_t request, size_t *block)
{
	if (unlikely(request >= heap.quick_small))
		return false;
	return bin_pop(&thread_cache->bins[size_for(request)], block);
}

#endif /* HMM_MALLOC_CALLS_H */
