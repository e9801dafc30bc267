/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the wrappers share, so that a block is logged once when one of them calls another. */
#ifndef HMM_RECORD_CALLS_H
#define HMM_RECORD_CALLS_H

#include <dlfcn.h>

#include "common.h"
#include "log.h"

/* Fill in a member of the file's own struct next with whatever the program would have called. */
#define FIND_NEXT(name) (next.name = dlsym(RTLD_NEXT, #name))

/**
 * struct thread - what the wrappers know of this thread
 * @quiet: the calls are the recorder's own, and are not logged
 * @made: blocks that it has logged as made
 * @going: a block that an outer wrapper has logged as gone, or NULL
 * @asked: the size that the program gave to the operator new that is running
 * @rounding: that operator passes on a size that is less than this much larger; 0 if none runs
 */
struct thread {
	bool quiet;
	uint64_t made;
	const void *going;
	size_t asked;
	size_t rounding;
};

extern __thread struct thread thread;

/* malloc.c: every wrapper calls this first, since it may run before any constructor. */
void start(void);

/* malloc.c: log @ptr, unless it is NULL or @thread.made has moved on from @before.  Returns it. */
void *made_once(void *ptr, size_t size, uint64_t before);

/* malloc.c: log that @ptr is about to go.  The caller clears @thread.going afterwards. */
void going(enum log_kind kind, const void *ptr);

/* new.c, exec.c and blind.c: each looks up what it needs, once. */
void new_prepare(void);
void exec_prepare(void);
void blind_check_program(void);

/* blind.c: make a note of the @kind if the program's calls of @name reach someone else first. */
void blind_check_own(const char *name, enum log_kind kind);

#endif /* HMM_RECORD_CALLS_H */
