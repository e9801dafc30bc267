/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What libhmm-malloc.so keeps in a process's memory, for hmmctl to read it too.
 *
 *   ... chunks | ledger | marks ...             | heap ...
 *                       ^ base - HMM_MARKS_BELOW  ^ base
 *
 * Each part is mapped only as far as it is in use.  A granule is 16 bytes of the
 * heap, and a block is named by the granule at which its payload starts.  Its
 * header is at the end of the granule before, so its own last granule also
 * holds the header of whatever follows.
 */
#ifndef HMM_MALLOC_LAYOUT_H
#define HMM_MALLOC_LAYOUT_H

#include <sys/types.h>

#include "common.h"

#define HMM_MALLOC_SHIFT	4
#define HMM_MALLOC_ALIGN	(1U << HMM_MALLOC_SHIFT)

/* The highest limit: 2^32 granules. */
#define HMM_MALLOC_SPAN		(64ULL << 30)

/*
 * Each granule has a mark of two bits, the lowest granule in the lowest bits.  A
 * live block has one at its first granule and one at its last, so it has at
 * least two.  A run of blocks that is on its way back to the kernel has
 * HMM_MARK_LEAVING at both ends, and no marks between.
 */
enum hmm_mark { HMM_MARK_NONE, HMM_MARK_END, HMM_MARK_START, HMM_MARK_LEAVING };

#define HMM_MARKS_PER_BYTE	4

/* The odd amounts let a small heap's chunks, ledger and marks share one page. */
#define HMM_MARKS_BELOW \
	(HMM_MALLOC_SPAN / HMM_MALLOC_ALIGN / HMM_MARKS_PER_BYTE + (1 << 20) - 512)

/**
 * struct hmm_ledger - stands just below the marks
 * @mapped_blocks: blocks outside the heap, each with a mapping of its own
 * @mapped_bytes: of those mappings
 * @granules: how many have their marks mapped
 * @damaged: overwritten tags that the library has come across
 */
struct hmm_ledger {
	uint64_t mapped_blocks;
	uint64_t mapped_bytes;
	uint64_t granules;
	uint64_t damaged;
};

/*
 * The header of a free block that follows a live one.  Only the kernel knows a
 * free block's size, so it is a constant, of which a 4-byte header holds half.
 */
#define HMM_FREE_TAG 0xfefefefefefefefeULL

/* The header and footer of a live block of @bytes, tags included. */
static inline uint64_t hmm_live_tag(const struct hmm_format *format, uint64_t bytes)
{
	if (!(format->flags & HMM_FORMAT_BLOCK_SIZE))
		bytes -= format->header + format->footer;
	return bytes + !(format->flags & HMM_FORMAT_FREE_BIT);
}

/*
 * The kernel counts a cached block as live.  Its header differs from that of one
 * that the program holds in these bits: the four bytes before the payload.
 */
static inline uint64_t hmm_cached_bits(const struct hmm_format *format)
{
	const bool high = format->header == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;

	return (uint64_t)UINT32_MAX << 32 * high;
}

static inline uint64_t hmm_free_tag(const struct hmm_format *format)
{
	return format->header == 8 ? HMM_FREE_TAG : (uint32_t)HMM_FREE_TAG;
}

/*
 * The library knows its descriptor by its file position, the stamp: a constant,
 * then the heap's base in units of HMM_ALIGN_MAX, then the process's id.
 */
#define HMM_PID_BITS	22
#define HMM_BASE_BITS	27
#define HMM_STAMP_MAGIC	0x3a5dULL

static inline off_t hmm_own_stamp(uintptr_t base, pid_t pid)
{
	return (HMM_STAMP_MAGIC << HMM_BASE_BITS | base / HMM_ALIGN_MAX) << HMM_PID_BITS | pid;
}

/* 0 if @position is no stamp. */
static inline uint64_t hmm_stamp_base(uint64_t position)
{
	if (position >> (HMM_PID_BITS + HMM_BASE_BITS) != HMM_STAMP_MAGIC)
		return 0;
	return (position >> HMM_PID_BITS) % (1ULL << HMM_BASE_BITS) * HMM_ALIGN_MAX;
}

#endif /* HMM_MALLOC_LAYOUT_H */
