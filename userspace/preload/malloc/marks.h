/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Marks and tags.  The marks lie outside the heap, where no overflow reaches, and
 * are the truth about a block.  Its tags are written for the program's overflows
 * to show in, and are believed only where the marks agree.
 *
 * Marks change only under the lock.  Whether a live block is held or cached is
 * said by its own header, so that the cached path writes to nothing shared.
 */
#ifndef HMM_MALLOC_MARKS_H
#define HMM_MALLOC_MARKS_H

#include <endian.h>
#include <string.h>

#include "heap.h"

/* How many marks one load is sure to bring, wherever in a byte the first stands. */
#define WINDOW		29
#define MARK_MASK	3U

#pragma GCC visibility push(hidden)

/* The first granule from @from that has a mark, or @to if none below @to has. */
size_t marks_next(size_t from, size_t to);

/*
 * Find free granules from *@at up to @to, and move *@at to the first.  Returns
 * where they end, or 0 if there are none.  *@at must follow a block, or start a
 * stretch up to @to that has some mark or is all free.
 */
size_t marks_gap(size_t *at, size_t to);

/* The size of @block if the program holds it, or 0.  Damaged tags are named and repaired. */
size_t marks_held_size(size_t block, const char *call);

/* The same for a cached block; 0 if two threads have freed it at once, and it has gone. */
size_t marks_cached_size(size_t block);

/* One more overwritten tag has been found. */
void count_damage(void);

/* Write the tags and marks of a strip of @count new blocks, as cached ones. */
void marks_add(size_t block, size_t size, size_t count);

/* A cached block becomes free. */
void marks_remove(size_t block, size_t size);

/*
 * A cached block is leaving, and becomes one strip with its neighbours that are.
 * True if, for now, it is the first of that strip.
 */
bool marks_leave(size_t block, size_t size);

/* If a strip that is leaving starts at @block, make it free, and return its end; or else 0. */
size_t marks_remove_strip(size_t block);

/* A held block's end moves; the memory of both sizes must be there. */
void marks_resize(size_t block, size_t old, size_t new);

#pragma GCC visibility pop

static __always_inline unsigned int mark_shift(size_t granule)
{
	return granule % HMM_MARKS_PER_BYTE * 2;
}

static __always_inline uint64_t marks_word(const uint8_t *byte)
{
	uint64_t word;

	memcpy(&word, byte, sizeof(word));
	return le64toh(word);
}

/* The marks from @granule on, with its own in the lowest bits. */
static __always_inline uint64_t marks_from(size_t granule)
{
	return marks_word(&heap.marks[granule / HMM_MARKS_PER_BYTE]) >> mark_shift(granule);
}

static __always_inline enum hmm_mark mark_of(size_t granule)
{
	return marks_from(granule) & MARK_MASK;
}

static __always_inline bool starts_block(size_t granule)
{
	return granule < heap.granules && mark_of(granule) == HMM_MARK_START;
}

/* From cached to held, or back; see hmm_cached_bits(). */
static __always_inline void *flip_header(void *payload)
{
	((uint32_t __attribute__((may_alias)) *)payload)[-1] ^= UINT32_MAX;
	return payload;
}

static __always_inline void *hand_out(size_t block)
{
	return flip_header(payload_of(block));
}

/* The bytes of a block that ends within its first window.  @others is that, less its own mark. */
static __always_inline size_t bytes_in_window(uint64_t others)
{
	const size_t zeroes = (unsigned int)__builtin_ctzll(others);

	return zeroes * (HMM_MALLOC_ALIGN / 2) + HMM_MALLOC_ALIGN;
}

/*
 * Whether a block that does not end within its first window ends after @size.
 * Only the last window is read, so for a wrong size to pass, it would have to
 * name the very end of another block that is as long as a window.
 */
static __always_inline bool ends_after(size_t block, size_t size)
{
	const uint64_t end = (uint64_t)HMM_MARK_END << 2 * (WINDOW - 2);

	if (size < WINDOW || size > heap.granules - block)
		return false;
	return (marks_from(block + size - (WINDOW - 1)) & (4 * end - 1)) == end;
}

#endif /* HMM_MALLOC_MARKS_H */
