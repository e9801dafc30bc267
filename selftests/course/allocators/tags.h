/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Boundary tags and a list of free blocks, for the files beside this one to give an interface.
 * They define word_t for a tag, link_t for a link, ALIGN, and more(), which is like sbrk().
 * -DMISTAKE=NAME makes the mistake of that name.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define STRING(word)	#word
#define TEXT(macro)	STRING(macro)
#define IS(mistake)	(!strcmp(TEXT(MISTAKE), #mistake))

#define WORD		sizeof(word_t)
#define SMALLEST	(4 * WORD)
#define GROWTH		4096

/* A block is named by its payload.  A free one has its links in the first two words. */
#define HEADER(block)	(((word_t *)(block))[-1])
#define SIZE(block)	(HEADER(block) & ~(word_t)1)
#define LINK(block, i)	(*(link_t *)((block) + (i) * WORD))
#define NEXT(block)	((char *)(uintptr_t)LINK(block, 0))
#define PREV(block)	((char *)(uintptr_t)LINK(block, 1))

static char *first_free;

static void set_tags(char *block, size_t size, bool live)
{
	HEADER(block) = size | live;
	((word_t *)(block + size))[-2] = size | live;
}

static void add_to_list(char *block)
{
	LINK(block, 0) = (uintptr_t)first_free;
	LINK(block, 1) = 0;
	if (first_free)
		LINK(first_free, 1) = (uintptr_t)block;
	first_free = block;
}

static void take_off_list(char *block)
{
	if (PREV(block))
		LINK(PREV(block), 0) = LINK(block, 0);
	else
		first_free = NEXT(block);
	if (NEXT(block) && !IS(stale_prev))
		LINK(NEXT(block), 1) = LINK(block, 1);
}

static char *merge(char *block)
{
	size_t size = SIZE(block); /* reads the header */
	const word_t before = ((word_t *)block)[-2], after = HEADER(block + size);

	if (!(after & 1) && !IS(no_merging)) {
		if (!IS(merged_stays_listed))
			take_off_list(block + size);
		size += after;
	}
	if (!(before & 1) && !IS(no_merging)) {
		block -= before;
		take_off_list(block);
		size += before;
	}
	set_tags(block, size, false);
	add_to_list(block);
	return block;
}

static bool start(void)
{
	char *heap = more(ALIGN);

	if (heap == (void *)-1 || IS(no_start))
		return false;
	while (IS(endless_start))
		;
	((word_t *)(heap + ALIGN))[-2] = 1;
	HEADER(heap + ALIGN) = 1;
	if (!IS(list_not_reset))
		first_free = NULL;
	return true;
}

static char *grow(size_t size)
{
	char *block = more(IS(short_growth) ? size - ALIGN : size);

	if (block == (void *)-1)
		return NULL;
	HEADER(block + size) = 1;
	set_tags(block, size, false);
	return merge(block);
}

static void *take(size_t request)
{
	size_t need = (request + (IS(no_room_for_footer) ? 1 : 2) * WORD + ALIGN - 1) & -ALIGN, size;
	char *block = first_free;

	if (!request || (IS(gives_up) && request == 70000))
		return NULL;
	assert(!IS(asserts) || request != 70000); /* asserts */
	for (volatile bool again = IS(loops) && request == 70000; again;) /* loops */
		;
	need = need < SMALLEST ? SMALLEST : need;
	while (block && SIZE(block) < need)
		block = NEXT(block);
	block = block ?: grow(need < GROWTH ? GROWTH : need);
	if (!block)
		return NULL;

	take_off_list(block);
	size = SIZE(block);
	if (size - need < (IS(tiny_remainder) ? SMALLEST / 2 : SMALLEST))
		need = size;
	set_tags(block, need, true);
	if (need < size) {
		set_tags(block + need, size - need, false);
		add_to_list(block + need);
	}
	return block;
}

static void give_back(char *block)
{
	if ((!block && !IS(frees_null)) || IS(never_frees))
		return;
	if (IS(scribbles) && SIZE(block) > 70000)
		block[SIZE(block) + 1] = 0; /* scribbles */
	merge(block);
}

static void *resize(char *old, size_t request)
{
	size_t kept = old ? SIZE(old) - 2 * WORD : 0;
	char *block = take(request);

	if (!block && request)
		return NULL;
	if ((kept > request && !IS(copies_old_size)) || (old && IS(copies_new_size)))
		kept = request;
	if (block && old)
		memcpy(block, old, IS(copies_less) && kept ? kept - 1 : kept); /* copies */
	if (old)
		give_back(old);
	return block;
}
