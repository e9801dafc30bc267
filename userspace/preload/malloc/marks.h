/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Marks and tags.  The marks lie outside the heap, where no overflow reaches, and
 * are the truth about a block.  Its tags are written for the program's overflows
 * to show in, and are believed only where the marks agree.
 */
#ifndef HMM_MALLOC_MARKS_H
#define HMM_MALLOC_MARKS_H

#include <endian.h>
#include <string.h>
#include <sys/single_threaded.h>

#include "heap.h"

/* How many marks one load is sure to bring, wherever in a byte the first stands. */
#define WINDOW		29
#define MARK_MASK	3U

/* What turns a cached block's mark into a held one's, and back. */
#define HELD_BIT	(HMM_MARK_CACHED ^ HMM_MARK_HELD)

#pragma GCC visibility push(hidden)

/* The first granule from @from that has a mark, or @to if none below @to has. */
size_t marks_next(size_t from, size_t to);

/*
 * Find free granules from *@at up to @to, and move *@at to the first.  Returns
 * where they end, or 0 if there are none.  *@at must follow a block, or start a
 * stretch up to @to that has some mark.
 */
size_t marks_gap(size_t *at, size_t to);

/* The size of a live block.  Tags that differ from it are named and repaired. */
size_t marks_checked_size(size_t block, const char *call);

/* Write the tags of a strip of @count new blocks, and mark them as cached.  Needs the lock. */
void marks_add(size_t block, size_t size, size_t count);

/* The strip from @block up to @end has become free, after marks_remove() of each of its blocks. */
void marks_free(size_t block, size_t end);

/* A live block's end moves; the memory of both sizes must be there. */
void marks_resize(size_t block, size_t old, size_t new);

#pragma GCC visibility pop

static __always_inline unsigned int mark_shift(size_t granule)
{
	return granule % HMM_MARKS_PER_BYTE * 2;
}

/* The marks from @granule on, with its own in the lowest bits. */
static __always_inline uint64_t marks_from(size_t granule)
{
	uint64_t word;

	memcpy(&word, &heap.marks[granule / HMM_MARKS_PER_BYTE], sizeof(word));
	return le64toh(word) >> mark_shift(granule);
}

static __always_inline enum hmm_mark mark_of(size_t granule)
{
	return marks_from(granule) & MARK_MASK;
}

/* Other threads change the other marks of the byte. */
static __always_inline void mark_flip(size_t granule, unsigned int bits)
{
	uint8_t *byte = &heap.marks[granule / HMM_MARKS_PER_BYTE];

	if (__libc_single_threaded)
		*byte ^= bits << mark_shift(granule);
	else
		__atomic_fetch_xor(byte, bits << mark_shift(granule), __ATOMIC_RELEASE);
}

static __always_inline void marks_remove(size_t block, size_t size)
{
	mark_flip(block, HMM_MARK_CACHED);
	mark_flip(block + size - 1, HMM_MARK_END);
}

static __always_inline bool is_held(size_t granule)
{
	return granule < heap.granules && mark_of(granule) == HMM_MARK_HELD;
}

static __always_inline void *hand_out(size_t block)
{
	void *ptr = payload_of(block);

	mark_flip(block, HELD_BIT);
	return ptr;
}

/* For a block that has just been seen held.  Of two threads that free it, one gets true. */
static __always_inline bool take_back(size_t block)
{
	uint8_t *byte = &heap.marks[block / HMM_MARKS_PER_BYTE];
	const unsigned int bit = HELD_BIT << mark_shift(block);

	if (__libc_single_threaded) {
		*byte ^= bit;
		return true;
	}
	return __atomic_fetch_and(byte, ~bit, __ATOMIC_RELAXED) & bit;
}

/* The bytes of a block that ends within its first window.  @others is that, less its own mark. */
static __always_inline size_t bytes_in_window(uint64_t others)
{
	const size_t zeroes = (unsigned int)__builtin_ctzll(others);

	return zeroes * (HMM_MALLOC_ALIGN / 2) + HMM_MALLOC_ALIGN;
}

/* The live block that ends where @block starts, if there is one and it is short; or else 0. */
static __always_inline size_t short_block_before(size_t block)
{
	const unsigned int last = 2 * (WINDOW - 1);
	uint64_t window;

	if (unlikely(block < WINDOW))
		return 0;
	window = marks_from(block - WINDOW);
	if ((window >> last & MARK_MASK) != HMM_MARK_END)
		return 0;
	window &= (1ULL << last) - 1;
	return window ? block - WINDOW + (63 - __builtin_clzll(window)) / 2 : 0;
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
