// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A preloaded library whose system calls allocate, as those of tracers and fake roots do. */
#include <dlfcn.h>
#include <stddef.h>

void *malloc(size_t size);
void free(void *ptr);

typedef long call_fn(long, long, long, long, long, long, long);

static call_fn *allocate_and_find(const char *name)
{
	free(malloc(40));
	free(malloc(40 << 20));
	return dlsym(RTLD_NEXT, name);
}

#define HOOK(name)									\
	static long hook_##name(long a, long b, long c, long d, long e, long f, long g)	\
	{										\
		return allocate_and_find(#name)(a, b, c, d, e, f, g);			\
	}										\
	call_fn name __attribute__((alias("hook_" #name)))

HOOK(close);
HOOK(dup3);
HOOK(fcntl);
HOOK(getpagesize);
HOOK(getpid);
HOOK(getrlimit);
HOOK(ioctl);
HOOK(lseek);
HOOK(madvise);
HOOK(mmap);
HOOK(mremap);
HOOK(munmap);
HOOK(open);
HOOK(openat);
HOOK(prctl);
HOOK(pthread_mutex_lock);
HOOK(pthread_sigmask);
HOOK(setrlimit);
HOOK(syscall);
HOOK(write);
