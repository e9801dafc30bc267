/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * How much freed memory is kept.  There are three rules.
 *
 * The threshold.  A request this large gets a mapping of its own, which free()
 * unmaps.  The threshold then rises to that size, as glibc's does.
 *
 * The allowance.  The depot, and the heap's idle memory, are each given back whole
 * when they exceed it.  It is what the program holds, or what it has given back
 * and then taken again, whichever is more.  So a program that works in waves gets
 * its own blocks back, and one that frees its data for good returns the memory.
 *
 * The ceiling.  Cached blocks never merge, so they must not make the process grow.
 * Before it passes its ceiling, the depot and the caches of idle threads are given
 * back, and the ceiling is raised to a share above what is left.
 *
 * Everything here needs the lock.
 */
#ifndef HMM_MALLOC_POLICY_H
#define HMM_MALLOC_POLICY_H

#include "heap.h"

/**
 * struct policy - what mallopt() sets
 * @threshold: M_MMAP_THRESHOLD
 * @mappings_max: M_MMAP_MAX
 * @allowance_min: M_TRIM_THRESHOLD
 * @top_pad: M_TOP_PAD
 * @is_fixed: one of them has been set, so the threshold no longer rises
 */
struct policy {
	size_t threshold;
	size_t mappings_max;
	size_t allowance_min;
	size_t top_pad;
	bool is_fixed;
} OWN_CACHE_LINES;

#pragma GCC visibility push(hidden)

extern struct policy policy;

/* The allowance has sent @bytes back. */
void policy_gave(size_t bytes);

/* The kernel has placed @bytes of new blocks. */
void policy_took(size_t bytes);

/* A large block of @bytes, with its header, has been freed. */
void policy_unmapped(size_t bytes);

/* For a program that holds @held bytes of the heap. */
size_t policy_allowance(size_t held);

size_t policy_ceiling_above(size_t bytes);

/* The program is done with what it has freed, whatever it did before. */
void policy_forget(void);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_POLICY_H */
