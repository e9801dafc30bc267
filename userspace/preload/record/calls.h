/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the wrappers share, so that a block is logged once when one of them calls another. */
#ifndef HMM_RECORD_CALLS_H
#define HMM_RECORD_CALLS_H

#include <dlfcn.h>
#include <errno.h>

#include "common.h"
#include "log.h"
#include "raw_syscall.h"

/* Fill in a member of the file's own struct next with whatever the program would have called. */
#define FIND_NEXT(name) (next.name = dlsym(RTLD_NEXT, #name))

/* Call @function when the library is loaded.  The program still starts with an errno of 0. */
#define ON_LOAD(function)						\
	static void __attribute__((constructor)) on_load(void)		\
	{								\
		const int saved = errno;				\
									\
		function();						\
		errno = saved;						\
	}

/**
 * struct thread - what the wrappers know of this thread
 * @quiet: the calls are the recorder's own, and are not logged
 * @unwinding: the calls are libunwind's
 * @number: its name in the log, if @is_numbered
 * @is_numbered: it has been given one
 * @made: blocks that it has logged as made
 * @going: a block that an outer wrapper has logged as gone, or NULL
 * @asked: the size that the program gave to the operator new that is running
 * @rounding: that operator passes on a size that is less than this much larger; 0 if none runs
 */
struct thread {
	bool quiet;
	bool unwinding;
	bool is_numbered;
	uint64_t number;
	uint64_t made;
	const void *going;
	size_t asked;
	size_t rounding;
};

extern __thread struct thread thread;

/* Every wrapper calls this first, since it may run before any constructor. */
void start(void);

/* Log a call of this thread's, with its stack if it has made a block.  Returns its place. */
uint64_t called(struct log_event *call);

/* Log @ptr, unless it is NULL, and return it.  @align is 0 if the caller has not asked for one. */
void *made(void *ptr, size_t size, size_t align);

/* The same, unless @thread.made has moved on from @before. */
void *made_once(void *ptr, size_t size, size_t align, uint64_t before);

/* Log that @ptr is about to go.  The caller clears @thread.going afterwards. */
void going(enum log_kind kind, const void *ptr);

/* Make a note of the @kind if the program's calls of @name reach someone else first. */
void note_if_replaced(const char *name, enum log_kind kind);

#endif /* HMM_RECORD_CALLS_H */
