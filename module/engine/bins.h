/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Bins: the small free blocks of an address-ordered heap, by exact size.
 *
 * A bin keeps its lowest block at hand.  The others are found through the
 * map's set of the same number, which holds the words in which they start, so
 * a free block needs no memory of its own.
 */
#ifndef HMM_BINS_H
#define HMM_BINS_H

#include "map.h"

/**
 * struct hmm_bins - one bin for each size below HMM_LARGE
 * @used: a bit for each bin that is not empty
 * @first: the lowest block of each such bin
 * @count: blocks in each bin
 */
struct hmm_bins {
	u64 used[2];
	u32 first[HMM_LARGE];
	u32 count[HMM_LARGE];
};

/* The lowest of the free blocks @frees, in the word of @at, that has @size. */
static __always_inline u32 hmm_bin_scan(const struct hmm_map *map, u32 size, u32 at, u64 frees)
{
	for (; frees; frees &= frees - 1) {
		u32 start = (at & ~63) | __ffs(frees);
		u32 end = hmm_map_next(map, HMM_SET_START, start);

		/* The block at the break is in no bin, and has no next block. */
		if (end - start == size && end != HMM_NONE)
			return start;
	}
	return HMM_NONE;
}

/* The next block of @size after @at, which is not below the bin's first. */
static __always_inline u32 hmm_bin_next(const struct hmm_map *map, u32 size, u32 at)
{
	if (hmm_zone_at(map, at)->sets[size] & hmm_bit(at >> 6)) {
		u32 start = hmm_bin_scan(map, size, at,
					 hmm_word_at(map, at)->frees & hmm_bits_above(at));

		if (start != HMM_NONE)
			return start;
	}
	at = hmm_set_next(map, size, at);
	return at == HMM_NONE ? at : hmm_bin_scan(map, size, at, hmm_word_at(map, at)->frees);
}

static __always_inline void hmm_bin_add(struct hmm_bins *bins, struct hmm_map *map, u32 start,
					u32 size)
{
	u32 first = bins->first[size];

	if (!bins->count[size]++) {
		bins->used[size >> 6] |= hmm_bit(size);
		bins->first[size] = start;
		return;
	}
	bins->first[size] = start < first ? start : first;
	hmm_set_add(map, size, start < first ? first : start);
}

/* Other free blocks must have their true sizes in the map; this one need not. */
static __always_inline void hmm_bin_del(struct hmm_bins *bins, struct hmm_map *map, u32 start,
					u32 size)
{
	u32 first = bins->first[size];
	u64 others;

	if (!--bins->count[size]) {
		bins->used[size >> 6] &= ~hmm_bit(size);
		return;
	}
	if (start == first) {
		first = hmm_bin_next(map, size, start);
		bins->first[size] = first;
		start = first;
	}

	/* @start leaves the set, and its word too unless that has another member. */
	others = hmm_word_at(map, start)->frees & ~hmm_bit(start);
	if (first >> 6 == start >> 6)
		others &= hmm_bits_above(first);
	hmm_set_del_if(map, size, start, hmm_bin_scan(map, size, start, others) == HMM_NONE);
}

/* The smallest size in use that is at least @size, or 0. */
static __always_inline u32 hmm_bins_at_least(const struct hmm_bins *bins, u32 size)
{
	u64 bits;

	if (size >= HMM_LARGE)
		return 0;
	bits = bins->used[size >> 6] >> (size & 63);
	if (bits)
		return size + __ffs(bits);
	return size < 64 && bins->used[1] ? 64 + __ffs(bins->used[1]) : 0;
}

/* The largest size in use, or 0. */
static inline u32 hmm_bins_largest(const struct hmm_bins *bins)
{
	return bins->used[1] ? 64 + __fls(bins->used[1]) : __fls(bins->used[0] | 1);
}

/* The size of the lowest block of at least @size, or 0. */
static __always_inline u32 hmm_bins_lowest(const struct hmm_bins *bins, u32 size)
{
	u64 lowest = ~0ULL << 8, mask = ~0ULL << (size & 63);

	if (size >= HMM_LARGE)
		return 0;
	for (u32 half = size & 64; half < HMM_LARGE; half += 64, mask = ~0ULL) {
		for (u64 bits = bins->used[half >> 6] & mask; bits; bits &= bits - 1) {
			u64 bin = half + __ffs(bits);
			u64 key = (u64)bins->first[bin] << 8 | bin;

			lowest = key < lowest ? key : lowest;
		}
	}
	return lowest & 0xff;
}

#endif /* HMM_BINS_H */
