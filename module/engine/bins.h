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

/* Those of the free blocks @frees, in the word of @at, from the first that has @size on. */
static __always_inline u64 hmm_bin_scan(const struct hmm_map *map, ulong size, ulong at, u64 frees)
{
	for (; frees; frees &= frees - 1) {
		ulong start = (at & ~63UL) | __ffs(frees);
		ulong end = hmm_map_next(map, HMM_SET_START, start);

		/* The block at the break is in no bin, and has no next block. */
		if (end - start == size && end != HMM_NONE)
			break;
	}
	return frees;
}

/* The next block of @size after @at, which is not below the bin's first; or HMM_NONE. */
static __always_inline ulong hmm_bin_next(const struct hmm_map *map, ulong size, ulong at)
{
	struct hmm_zone *zone = hmm_zone_at(map, at);
	u64 frees = 0;

	if (zone->sets[size] & hmm_bit(at >> 6))
		frees = hmm_bin_scan(map, size, at, zone->frees[hmm_word_of(at)] & hmm_bits_above(at));
	if (!frees) {
		if (!hmm_set_next(map, size, &zone, &at))
			return HMM_NONE;
		/* A block that is alone in its word must be the one. */
		frees = zone->frees[hmm_word_of(at)];
		if (frees & (frees - 1))
			frees = hmm_bin_scan(map, size, at, frees);
	}
	return frees ? (at & ~63UL) | __ffs(frees) : HMM_NONE;
}

static __always_inline void hmm_bin_add(struct hmm_bins *bins, struct hmm_map *map, ulong start,
					ulong size)
{
	ulong first = bins->first[size], other = start < first ? first : start;

	if (!bins->count[size]++) {
		bins->used[size >> 6] |= hmm_bit(size);
		bins->first[size] = start;
		return;
	}
	bins->first[size] = start < first ? start : first;
	hmm_set_add(map, hmm_zone_at(map, other), size, other);
}

/* bins.c: the part of hmm_bin_del() for a bin that still has blocks. */
void hmm_bin_del_one_of_many(struct hmm_bins *bins, struct hmm_map *map, ulong start, ulong size);

/* The block is no longer marked free, and those that are have their true sizes in the map. */
static __always_inline void hmm_bin_del(struct hmm_bins *bins, struct hmm_map *map, ulong start,
					ulong size)
{
	if (--bins->count[size])
		hmm_bin_del_one_of_many(bins, map, start, size);
	else
		bins->used[size >> 6] &= ~hmm_bit(size);
}

/* The smallest size in use that is at least @size, or 0. */
static __always_inline ulong hmm_bins_at_least(const struct hmm_bins *bins, ulong size)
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
static inline ulong hmm_bins_largest(const struct hmm_bins *bins)
{
	return bins->used[1] ? 64 + __fls(bins->used[1]) : __fls(bins->used[0] | 1);
}

/* The lowest block of at least @need, if it starts below @start: set that, and its @size. */
static __always_inline void hmm_bins_lowest(const struct hmm_bins *bins, ulong need, ulong *start,
					    ulong *size)
{
	while (need < HMM_LARGE) {
		for (u64 bits = bins->used[need >> 6] >> (need & 63); bits; bits &= bits - 1) {
			ulong bin = need + __ffs(bits), first = bins->first[bin];

			*size = first < *start ? bin : *size;
			*start = first < *start ? first : *start;
		}
		need = need < 64 && bins->used[1] ? 64 : HMM_LARGE;
	}
}

#endif /* HMM_BINS_H */
