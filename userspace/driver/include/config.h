/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Some files take the malloc lab's alignment from its driver's header. */
#ifndef ALIGNMENT
#ifdef MM_BOOL_init
#define ALIGNMENT 16
#else
#define ALIGNMENT 8
#endif
#endif
