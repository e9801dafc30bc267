/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The heap's memory: one mapping, which grows and shrinks at its top.  Free memory
 * below the top is discarded and stays mapped, since a process may have only so
 * many mappings.  Every function here that names a block needs the lock.
 */
#ifndef HMM_MALLOC_PAGES_H
#define HMM_MALLOC_PAGES_H

#include "heap.h"

/* Granules; 64 KiB, which is a whole number of pages everywhere. */
#define CHUNK		((size_t)4096)

/**
 * struct pages - the state of the heap's memory, in bytes
 * @mapped: all of it
 * @peak_mapped: the most that @mapped has been
 * @used: by live blocks, cached or not
 * @idle: in chunks that have been written to, and now have no block
 * @page_size: the system's
 */
struct pages {
	size_t mapped;
	size_t peak_mapped;
	size_t used;
	size_t idle;
	size_t page_size;
};

#pragma GCC visibility push(hidden)

extern struct pages pages;

/* The system, and not the heap's own limit, has refused this thread some memory. */
extern __thread bool pages_refused;

/* Choose the heap's base.  Returns 0 or a negative errno value. */
int pages_start(void);

/* Memory outside the heap, or NULL. */
void *pages_map(size_t bytes);

/* Whether the limit lets the heap and the large blocks together map @more bytes. */
bool pages_within_limit(size_t more);

/*
 * Blocks now lie from @block up to @end.  Returns 0, -ENOMEM, or -EEXIST if the
 * program has mapped something of its own there.
 *
 * If @unclean is not NULL, the payload is zero afterwards from the granule *@unclean on.
 */
int pages_take(size_t block, size_t end, size_t *unclean);

/* They no longer do. */
void pages_drop(size_t block, size_t end);

void pages_release_idle(void);

/* Give back every free page, but for @pad bytes after the last block.  True if there was one. */
bool pages_trim(size_t pad);

/* Whether @granule is in a chunk of ours that has a block. */
bool pages_are_used(size_t granule);

/* The start of the lowest @count chunks in a row that have no block. */
size_t pages_find_empty(size_t count);

/* The start of a chunk where a block has been freed and others remain; SIZE_MAX if none is left. */
size_t pages_find_holed(void);

#pragma GCC visibility pop

static inline size_t pages_round(size_t bytes)
{
	return (bytes + pages.page_size - 1) & -pages.page_size;
}

#endif /* HMM_MALLOC_PAGES_H */
