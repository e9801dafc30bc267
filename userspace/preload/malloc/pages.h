/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The heap's memory.  Nothing is reserved: a chunk of the address range is mapped
 * when a block first lies in it, and given back some time after the last has
 * gone.  Every function here needs the lock.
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
 * @idle: in chunks that have been written to, and now have no block
 * @idle_floor: this much may always be idle, as with M_TRIM_THRESHOLD
 * @ahead: mapped beyond what is needed, as with M_TOP_PAD
 */
struct pages {
	size_t mapped;
	size_t peak_mapped;
	size_t idle;
	size_t idle_floor;
	size_t ahead;
};

#pragma GCC visibility push(hidden)

extern struct pages pages;

/* The system, and not the heap's own limit, has refused this thread some memory. */
extern __thread bool pages_refused;

/* Choose the heap's base.  Returns 0 or a negative errno value. */
int pages_start(void);

/*
 * A block now uses the granules from @from up to @to.  Returns 0, -ENOMEM, or
 * -EEXIST if the program has mapped something of its own there.
 *
 * If @unclean is not NULL, the payload is zero afterwards from the granule *@unclean on.
 */
int pages_take(size_t from, size_t to, size_t *unclean);

/* So many @more blocks, or fewer, lie in the chunk of @granule, which has others. */
void pages_share(size_t granule, int more);

/* A block no longer uses them.  With @at_once, the chunks that it leaves empty go back now. */
void pages_drop(size_t from, size_t to, bool at_once);

/* Give idle chunks back if there are too many. */
void pages_settle(void);

/* Give back every free page, but for @pad bytes after the last block.  True if there was one. */
bool pages_trim(size_t pad);

/*
 * Move whole chunks of a block that is about to be freed, from @from up to @to, to
 * the page boundary @target in another block.
 */
void pages_move(size_t from, size_t to, void *target);

bool pages_are_mapped(size_t granule);

/* The start of the lowest @count chunks in a row that have no block. */
size_t pages_find_empty(size_t count);

/* The start of a chunk where a block has been freed and others remain; SIZE_MAX if none is left. */
size_t pages_find_holed(void);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_PAGES_H */
