// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * hmm-trial replays a trace on whatever malloc it has been given, and checks every answer.  It
 * makes no call of its own to that malloc, so all that the allocator does is due to the trace.
 */
#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <stdlib.h>

#include "own.h"
#include "play.h"
#include "resident.h"
#include "turns.h"

static bool is_from_libc(void *function)
{
	Dl_info libc, other;

	return dladdr(gnu_get_libc_version, &libc) && dladdr(function, &other) &&
	       libc.dli_fbase == other.dli_fbase;
}

/* This runs before the allocator's constructors, so the memory that they touch is counted. */
static void prepare(void)
{
	own_start();
	if (trial->preloaded && is_from_libc(malloc))
		own_stop(FAULT_NO_MALLOC);
	if (trial->preloaded && is_from_libc(free))
		own_stop(FAULT_NO_FREE);
	trial->lacks_realloc = trial->preloaded && is_from_libc(realloc);
	trial->has_aligned = !trial->preloaded || !is_from_libc(posix_memalign);
	/* The C library gets a thread's tables from calloc, and gives them to free. */
	trial->has_threads = !trial->preloaded || !is_from_libc(calloc);

	play_prepare();
	turns_prepare();
	resident_start();
}

static void (*const early)(void) __attribute__((section(".preinit_array"), used)) = prepare;

int main(void)
{
	const struct subject allocator = {
		malloc, realloc, free, trial->has_aligned ? posix_memalign : NULL
	};

	turns_play(&allocator);
	play_trace(&allocator);
	resident_count();
	own_stop(FAULT_NONE);
}
