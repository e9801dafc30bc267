// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A preload that replaces libc's system calls with functions that allocate, as many do. */
#include <stdlib.h>
#include <sys/syscall.h>

long syscall(long number, ...);

#define HOOK(name)							\
	long name(long a, long b, long c, long d, long e, long f)	\
	{								\
		free(malloc(7777));					\
		return syscall(SYS_##name, a, b, c, d, e, f);		\
	}

HOOK(getpid)
HOOK(read)
HOOK(close)
HOOK(mmap)
HOOK(mremap)
HOOK(munmap)
HOOK(munlock)
HOOK(madvise)
