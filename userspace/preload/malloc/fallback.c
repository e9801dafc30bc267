// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What keeps a program going once it cannot reach the module.
 *
 * The marks and the table of chunks already say what is free, so this keeps no
 * list, and a free needs nothing of it.  A small block goes in the next gap of
 * the chunk that is being filled, and a large one in the lowest empty chunks.
 */
#include "fallback.h"
#include "marks.h"
#include "pages.h"

/* The end of the latest small block. */
static size_t rover;

/* From @at on, within its chunk.  Granule 0 of a chunk is left for a header. */
static size_t find_gap(size_t at, size_t size, size_t align)
{
	const size_t start = at / CHUNK * CHUNK;

	for (size_t end; (end = marks_gap(&at, start + CHUNK)); at = end) {
		const size_t block = roundup(MAX(at, start + 1), align);

		if (block + size <= end)
			return block;
	}
	return 0;
}

static bool within_limit(size_t block, size_t size)
{
	return block && bytes_of(block + size) <= heap.limit;
}

static size_t find_empty(size_t size, size_t align)
{
	const size_t block = roundup(pages_find_empty(howmany(size + align, CHUNK)) + 1, align);

	return within_limit(block, size) ? block : 0;
}

size_t fallback_place(size_t size, size_t align)
{
	size_t block = 0;

	if (size + align > CHUNK / 2)
		return find_empty(size, align);

	/* If that block is gone, the rover may be inside a newer one. */
	if (rover % CHUNK && rover < heap.granules && mark_of(rover - 1) == HMM_MARK_END)
		block = find_gap(rover, size, align);
	while (!within_limit(block, size)) {
		const size_t start = pages_find_holed();

		if (start == SIZE_MAX) {
			block = find_empty(size, align);
			break;
		}
		block = find_gap(start, size, align);
	}
	rover = block + size;
	return block;
}
