// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The malloc lab's 64-bit edition, whose driver renames the calls.  -DALIGN=8 is too little. */
#include <string.h>

#include "memlib.h"
#include "mm.h"

#ifdef DRIVER
#define malloc	mm_malloc
#define free	mm_free
#define realloc	mm_realloc
#define memcpy	mem_memcpy
#endif

#ifdef ALIGN
#define word_t	uint32_t
#else
#define word_t	uint64_t
#define ALIGN	16
#endif
#define link_t	word_t
#define more	mem_sbrk
#include "tags.h"

bool mm_init(void)
{
	return start();
}

void *malloc(size_t size)
{
	return take(size);
}

void free(void *payload)
{
	give_back(payload);
}

void *realloc(void *payload, size_t size)
{
	return resize(payload, size);
}
