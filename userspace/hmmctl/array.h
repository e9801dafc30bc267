/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Arrays that start as NULL and only grow.  Each doubles whenever its count is a power of two. */
#ifndef HMMCTL_ARRAY_H
#define HMMCTL_ARRAY_H

#include "cli.h"

static inline void *array_make_room(void *array, size_t count, size_t size)
{
	return count & (count - 1) ? array : xreallocarray(array, 2 * count ?: 1, size);
}

/* Add a value to the end of @array, and count it. */
#define APPEND(array, count, ...) do {						\
	const __typeof__(*(array)) appended = __VA_ARGS__;			\
										\
	(array) = array_make_room(array, count, sizeof(appended));		\
	(array)[(count)++] = appended;						\
} while (0)

/* For the comparison functions of qsort(). */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

#endif /* HMMCTL_ARRAY_H */
