// SPDX-License-Identifier: GPL-2.0 OR MIT
/* CS107's interface; with -DBY_PAGES, that of its earlier edition. */
#include "allocator.h"
#include "debug_break.h"
#include "segment.h"

static char *used, *limit;

static void *more(size_t size)
{
#ifdef BY_PAGES
	while (size > (size_t)(limit - used) && extend_heap_segment(1))
		limit += PAGE_SIZE;
#endif
	if (size > (size_t)(limit - used))
		return (void *)-1;
	used += size;
	return used - size;
}

#define word_t	uint32_t
#define link_t	uint32_t
#define ALIGN	ALIGNMENT
#include "tags.h"

#ifdef BY_PAGES
bool myinit(void)
{
	used = init_heap_segment(0);
	limit = used;
	return start();
}
#else
bool myinit(void *segment, size_t size)
{
	used = segment;
	limit = used + size;
	return start();
}
#endif

void *mymalloc(size_t size)
{
	return size <= MAX_REQUEST_SIZE ? take(size) : NULL;
}

void myfree(void *payload)
{
	give_back(payload);
}

void *myrealloc(void *payload, size_t size)
{
	return resize(payload, size);
}
