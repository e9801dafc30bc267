/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Included first in every file of the host build: what tools/include lacks or does slowly. */
#ifndef HMM_HOST_SHIM_H
#define HMM_HOST_SHIM_H

#include <linux/bitops.h>
#include <linux/kernel.h>

/* One instruction in the kernel, but a chain of branches in tools/include. */
#undef __fls
#define __ffs(word) ((unsigned long)__builtin_ctzl(word))
#define __fls(word) ((unsigned long)(63 ^ __builtin_clzl(word)))

#undef hweight64
#define hweight64(word) __builtin_popcountll(word)

#include <sys/types.h>

static inline u64 ror64(u64 word, unsigned int shift)
{
	return word >> (shift & 63) | word << (-shift & 63);
}

#define rounddown(x, y) ((x) / (y) * (y))

/* The versions in tools/include cast only the first term of an expression. */
#undef min_t
#undef max_t
#define min_t(type, x, y) min((type)(x), (type)(y))
#define max_t(type, x, y) max((type)(x), (type)(y))

#endif /* HMM_HOST_SHIM_H */
