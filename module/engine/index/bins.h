/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Bins: the small free blocks of an address-ordered heap, by exact size.
 *
 * A bin keeps its lowest block at hand, and often the next few.  The others
 * are found through the map's set of the same number, which holds the words in
 * which they start, so a free block needs no memory of its own.
 */
#ifndef HMM_BINS_H
#define HMM_BINS_H

#include "map.h"

#define HMM_BIN_AT_HAND 6

/**
 * struct hmm_bin - the free blocks of one size
 * @in_set: how many are in the set; all lie above those of @lowest
 * @at_hand: entries of @lowest in use; 0 only if the bin is empty
 * @lowest: the lowest blocks, the very lowest last
 */
struct hmm_bin {
	u32 in_set;
	u32 at_hand;
	u32 lowest[HMM_BIN_AT_HAND];
};

/**
 * struct hmm_bins - one bin for each size below HMM_LARGE
 * @used: a bit for each bin that is not empty
 * @key: for each such bin, its lowest block and its size as one number to compare
 * @bin: by size
 */
struct hmm_bins {
	u64 used[2];
	u64 key[HMM_LARGE];
	struct hmm_bin bin[HMM_LARGE];
};

#define HMM_KEY_SHIFT 8

static __always_inline u64 hmm_bin_key(ulong start, ulong size)
{
	return start << HMM_KEY_SHIFT | size;
}

static __always_inline ulong hmm_bin_lowest(const struct hmm_bins *bins, ulong size)
{
	return bins->key[size] >> HMM_KEY_SHIFT;
}

/* bins.c.  The blocks that are marked free must have their true sizes in the map. */
ulong hmm_bin_next(const struct hmm_bins *bins, const struct hmm_map *map, ulong size, ulong at);
void hmm_bin_add_any(struct hmm_bins *bins, struct hmm_map *map, ulong start, ulong size);
void hmm_bin_del_any(struct hmm_bins *bins, struct hmm_map *map, ulong start, ulong size);

/* Most blocks come and go as the lowest of their bin. */
static __always_inline void hmm_bin_add(struct hmm_bins *bins, struct hmm_map *map, ulong start,
					ulong size)
{
	struct hmm_bin *bin = &bins->bin[size];
	const ulong at_hand = bin->at_hand;

	if (!at_hand) {
		bins->used[size >> 6] |= hmm_bit(size);
	} else if (start > bin->lowest[at_hand - 1] || at_hand == HMM_BIN_AT_HAND) {
		hmm_bin_add_any(bins, map, start, size);
		return;
	}
	bin->lowest[at_hand] = start;
	bin->at_hand = at_hand + 1;
	bins->key[size] = hmm_bin_key(start, size);
}

/* The block is no longer marked free. */
static __always_inline void hmm_bin_del(struct hmm_bins *bins, struct hmm_map *map, ulong start,
					ulong size)
{
	struct hmm_bin *bin = &bins->bin[size];
	const ulong left = bin->at_hand - 1;

	if (start != bin->lowest[left] || (!left && bin->in_set)) {
		hmm_bin_del_any(bins, map, start, size);
		return;
	}
	bin->at_hand = left;
	if (left)
		bins->key[size] = hmm_bin_key(bin->lowest[left - 1], size);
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

static __always_inline u64 hmm_least_key(const u64 *keys, u64 bits, u64 least)
{
	for (; bits; bits &= bits - 1)
		least = keys[__ffs(bits)] < least ? keys[__ffs(bits)] : least;
	return least;
}

/* The key of the lowest block of at least @need, or else the highest key of size 0. */
static __always_inline u64 hmm_bins_lowest(const struct hmm_bins *bins, ulong need)
{
	u64 least = hmm_bin_key(HMM_NONE, 0), high = bins->used[1];

	if (need < 64)
		least = hmm_least_key(bins->key + need, bins->used[0] >> need, least);
	else
		high = need < HMM_LARGE ? high & ~hmm_bits_below(need) : 0;
	return hmm_least_key(bins->key + 64, high, least);
}

#endif /* HMM_BINS_H */
