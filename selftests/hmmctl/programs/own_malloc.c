// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For record_test.sh: a program that brings its own malloc. */
#include <stdlib.h>

void *malloc(size_t size)
{
	static _Alignas(16) char arena[1 << 16];
	static size_t used;
	void *block = arena + used;

	if (size > sizeof(arena) - used)
		return NULL;
	used += (size + 15) & ~15UL;
	return block;
}

void free(void *ptr)
{
}

int main(void)
{
	return !malloc(100);
}
