/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Finding the real allocators that --against names. */
#ifndef HMMCTL_ALLOCATOR_H
#define HMMCTL_ALLOCATOR_H

#include <stdint.h>

/**
 * struct allocator - a malloc other than hmm's
 * @name: as the user gave it
 * @preload: the library, as LD_PRELOAD takes it; NULL for the C library's own malloc
 * @program: if not NULL, stands in for hmm-trial, and has the allocator linked in
 * @align: what its interface promises
 */
struct allocator {
	const char *name;
	char *preload;
	const char *program;
	uint64_t align;
};

/* @name is glibc, a file, or a library such as jemalloc.  Exits if it cannot be loaded. */
struct allocator allocator_find(const char *name);

/* The path of hmm-trial. */
const char *trial_path(void);

#endif /* HMMCTL_ALLOCATOR_H */
