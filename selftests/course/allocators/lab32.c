// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The malloc lab's 32-bit edition.  With -DWHOLE_POINTERS, it is right only under -m32. */
#include "memlib.h"
#include "mm.h"

#define word_t	uint32_t
#define ALIGN	8
#define more	mem_sbrk
#ifdef WHOLE_POINTERS
#define link_t	uintptr_t
#else
#define link_t	uint32_t
#endif
#include "tags.h"

team_t team = { .teamname = "hmm" };

int mm_init(void)
{
	return start() ? 0 : -1;
}

void *mm_malloc(size_t size)
{
	return take(size);
}

void mm_free(void *payload)
{
	give_back(payload);
}

void *mm_realloc(void *payload, size_t size)
{
	return resize(payload, size);
}
