/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * System calls for preloaded libraries.  Another one may replace any of libc's
 * wrappers, and syscall() too, with something that allocates, or that is not
 * ready before its own constructor has run.
 */
#ifndef HMM_RAW_SYSCALL_H
#define HMM_RAW_SYSCALL_H

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

/*
 * As in sys(close, fd) or sys(getpid), with up to six arguments.  A failure is a
 * negative errno value.  It leaves errno alone, and is no cancellation point.
 */
#define sys(name, ...) raw_syscall_padded(SYS_##name, ##__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)

#define raw_syscall_padded(number, a, b, c, d, e, f, ...) \
	raw_syscall(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

static inline long raw_syscall(long number, long a, long b, long c, long d, long e, long f)
{
#if defined(__x86_64__)
	register long r10 asm("r10") = d;
	register long r8 asm("r8") = e;
	register long r9 asm("r9") = f;

	asm volatile("syscall"
		     : "+a"(number)
		     : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
		     : "rcx", "r11", "memory");
	return number;
#elif defined(__aarch64__)
	register long x8 asm("x8") = number;
	register long x0 asm("x0") = a;
	register long x1 asm("x1") = b;
	register long x2 asm("x2") = c;
	register long x3 asm("x3") = d;
	register long x4 asm("x4") = e;
	register long x5 asm("x5") = f;

	asm volatile("svc #0"
		     : "+r"(x0)
		     : "r"(x8), "r"(x1), "r"(x2), "r"(x3), "r"(x4), "r"(x5)
		     : "memory");
	return x0;
#else
	const int saved = errno;
	long ret = syscall(number, a, b, c, d, e, f);

	if (ret == -1)
		ret = -errno;
	errno = saved;
	return ret;
#endif
}

#endif /* HMM_RAW_SYSCALL_H */
