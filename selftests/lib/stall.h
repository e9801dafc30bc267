/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Holding an ioctl at the moment when it has done its work, and has yet to tell its caller.
 *
 * The arguments lie across two pages under userfaultfd.  The call stops at the second
 * when it first reaches it, the first is then taken away, and so it stops again when
 * it writes its result there.
 */
#ifndef HMM_TEST_STALL_H
#define HMM_TEST_STALL_H

#include <pthread.h>

#include "util.h"

/**
 * struct stall - a call in a thread of its own
 * @heap: the client
 * @request: the ioctl
 * @data: where the copy of its arguments is, and its results will be
 * @args: what the ioctl is passed; if NULL, @data
 * @pages: the two
 * @uffd: their userfaultfd
 * @thread: makes the call
 * @ret: as call() returns it
 */
struct stall {
	const struct hmm *heap;
	unsigned long request;
	void *data;
	void *args;
	char *pages;
	int uffd;
	pthread_t thread;
	int ret;
};

/* Lay out @size bytes, the @first of them on the first page.  False if there is no userfaultfd. */
bool stall_prepare(struct stall *stall, const void *data, size_t size, size_t first);

/* Make the call, and return when it is held. */
void stall_start(struct stall *stall, const struct hmm *heap, unsigned long request);

/* Let it go on, or if @bad, make its pointer bad first.  Returns what the call did. */
int stall_end(struct stall *stall, bool bad);

#endif /* HMM_TEST_STALL_H */
