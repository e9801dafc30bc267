/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The early 64-bit edition's assertions, which only -DDEBUG turns on. */
#include <assert.h>

#ifdef DEBUG
#define ASSERT(claim) assert(claim)
#else
#define ASSERT(claim) ((void)sizeof(#claim))
#endif
#define REQUIRES(claim) ASSERT(claim)
#define ENSURES(claim) ASSERT(claim)
