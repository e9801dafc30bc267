// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Built twice, under names of one length, so that the second would fit where the first has been. */
#include <stdlib.h>

void *volatile made;

void __attribute__((noinline)) NAME(size_t size)
{
	made = malloc(size);
}

void run(size_t size)
{
	NAME(size);
}
