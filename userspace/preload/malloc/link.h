/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The kernel's side of the heap, and a descriptor for it that outlasts forks and
 * the program's closing.  Calls to the kernel need the lock.
 */
#ifndef HMM_MALLOC_LINK_H
#define HMM_MALLOC_LINK_H

#include "heap.h"

#define EXIT_NO_HEAP 127

#pragma GCC visibility push(hidden)

/* Make the heap, and note its rules in struct heap; or say why not, and exit. */
void link_start(void);

/* Returns how many of the operations ran.  If not all did, none ever will again. */
size_t link_run(struct hmm_op *ops, size_t count);

/* Returns how many strips hold the up to @count new blocks.  If none, link_run() can tell why. */
size_t link_alloc_strips(size_t request, struct hmm_strip *strips, size_t count);
void link_free_strips(const struct hmm_strip *strips, size_t count);

/* Any other ioctl.  Returns a negative errno value on failure. */
int link_call(unsigned long request, void *args);

/* Do without the kernel from now on, and say why. */
void link_cut(const char *what, int err);

/* Tell hmmctl run --stats of one more overwritten tag. */
void link_count_damage(void);

/* Our descriptor, if it is from @first to @last and still ours, or else -1. */
int link_fd_within(unsigned int first, unsigned int last);

/* The program is about to put a file of its own at @fd. */
void link_vacate(int fd);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_LINK_H */
