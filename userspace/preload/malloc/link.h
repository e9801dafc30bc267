/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The process's heap, and a descriptor for it that outlasts forks and the program's closing. */
#ifndef HMM_MALLOC_LINK_H
#define HMM_MALLOC_LINK_H

#include <pthread.h>

#include "malloc_setup.h"

/**
 * struct heap - set once, by link_start()
 * @base: of the mapping; NULL before
 * @granules: in the mapping, of HMM_MALLOC_ALIGN bytes each
 * @handed_out: a bit for each, set where the program holds a pointer
 * @overhead: bytes of a block's tags
 * @tag_bias: bytes of a block that its header does not count
 * @smallest: block, in granules
 * @wide: headers have 8 bytes, not 4
 */
struct heap {
	char *base;
	size_t granules;
	uint64_t *handed_out;
	size_t overhead;
	size_t tag_bias;
	size_t smallest;
	bool wide;
};

extern struct heap heap __attribute__((visibility("hidden")));

/* Make the heap unless there is one, or say why not and exit. */
void link_start(void);

/* An ioctl on the heap.  Returns a negative errno value on failure, and keeps errno. */
int link_call(unsigned long request, void *args);

/* Our descriptor, if it is from @first to @last and still ours, or else -1. */
int link_fd_within(unsigned int first, unsigned int last);

/* The program is about to put a file of its own at @fd. */
void link_vacate(int fd);

/* A lock that is free again in the child of a fork. */
pthread_mutex_t *link_fork_lock(void);

/* One line on standard error, without stdio. */
void complain(const char *what, const char *why);

#endif /* HMM_MALLOC_LINK_H */
