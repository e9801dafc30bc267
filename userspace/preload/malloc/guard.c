// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The calls that close descriptors leave ours alone.  link.c can get it back
 * through /dev/hmm, but not once a daemon has given up its rights or its root.
 */
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <unistd.h>

#include "link.h"

/* NULL until the constructor has run: dlsym is not safe wherever these are. */
static int (*next_close)(int fd);
static void (*next_closefrom)(int first);
static int (*next_dup2)(int from, int to);
static int (*next_dup3)(int from, int to, int flags);

static void __attribute__((constructor)) on_load(void)
{
	next_close = dlsym(RTLD_NEXT, "close");
	next_closefrom = dlsym(RTLD_NEXT, "closefrom");
	next_dup2 = dlsym(RTLD_NEXT, "dup2");
	next_dup3 = dlsym(RTLD_NEXT, "dup3");
}

EXPORT int close(int fd)
{
	if (link_fd_within(fd, fd) >= 0) {
		errno = EBADF;
		return -1;
	}
	return next_close ? next_close(fd) : libc_result(sys(close, fd));
}

EXPORT int close_range(unsigned int first, unsigned int last, int flags)
{
	int ours = link_fd_within(first, last);

	if (ours >= 0) {
		if ((unsigned int)ours > first &&
		    libc_result(sys(close_range, first, ours - 1, flags)))
			return -1;
		if ((unsigned int)ours == last)
			return 0;
		first = ours + 1;
	}
	return libc_result(sys(close_range, first, last, flags));
}

EXPORT void closefrom(int first)
{
	int ours;

	first = first < 0 ? 0 : first;
	if (!close_range(first, UINT_MAX, 0))
		return;
	/* A sandbox has refused close_range.  glibc then goes through /proc, but spares nothing. */
	ours = link_fd_within(first, UINT_MAX);
	for (; first <= ours; first++)
		close(first);
	if (next_closefrom)
		next_closefrom(first);
}

EXPORT int dup3(int from, int to, int flags)
{
	link_vacate(to);
	return next_dup3 ? next_dup3(from, to, flags) : libc_result(sys(dup3, from, to, flags));
}

EXPORT int dup2(int from, int to)
{
	link_vacate(to);
	if (next_dup2)
		return next_dup2(from, to);
	return from == to ? to : libc_result(sys(dup3, from, to, 0));
}
