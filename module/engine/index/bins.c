// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "bins.h"

/* Those of the free blocks @frees, in the word of @at, from the first that has @size on. */
static __always_inline u64 scan(const struct hmm_map *map, ulong size, ulong at, u64 frees)
{
	for (; frees; frees &= frees - 1) {
		ulong start = (at & ~63UL) | __ffs(frees);

		/* The block at the break is in no bin, and has no next block. */
		if (hmm_map_next(map, HMM_SET_START, start) == start + size)
			break;
	}
	return frees;
}

/* The set's first block after @at, which is not below any block at hand; or HMM_NONE. */
static __always_inline ulong next_in_set(const struct hmm_map *map, ulong size, ulong at)
{
	struct hmm_zone *zone = hmm_zone_at(map, at);
	u64 frees = 0;

	if (zone->sets[size] & hmm_bit(at >> 6))
		frees = scan(map, size, at, zone->frees[hmm_word_of(at)] & hmm_bits_above(at));
	if (!frees) {
		if (!hmm_set_next(map, size, &zone, &at))
			return HMM_NONE;
		/* A block that is alone in its word must be the one. */
		frees = zone->frees[hmm_word_of(at)];
		if (frees & (frees - 1))
			frees = scan(map, size, at, frees);
	}
	return frees ? (at & ~63UL) | __ffs(frees) : HMM_NONE;
}

/* The first block of @size after @at, or HMM_NONE. */
ulong hmm_bin_next(const struct hmm_bins *bins, const struct hmm_map *map, ulong size, ulong at)
{
	const struct hmm_bin *bin = &bins->bin[size];

	for (ulong i = bin->at_hand; i--;)
		if (bin->lowest[i] > at)
			return bin->lowest[i];
	return bin->in_set ? next_in_set(map, size, at) : HMM_NONE;
}

/* To a bin that is not empty. */
void hmm_bin_add_any(struct hmm_bins *bins, struct hmm_map *map, ulong start, ulong size)
{
	struct hmm_bin *bin = &bins->bin[size];
	ulong i, highest = bin->lowest[0];

	if (bin->at_hand < HMM_BIN_AT_HAND && (start < highest || !bin->in_set)) {
		for (i = bin->at_hand++; i && bin->lowest[i - 1] < start; i--)
			bin->lowest[i] = bin->lowest[i - 1];
		bin->lowest[i] = start;
		return;
	}

	/* The higher of the two goes into the set. */
	if (start < highest) {
		for (i = 0; i + 1 < HMM_BIN_AT_HAND && bin->lowest[i + 1] > start; i++)
			bin->lowest[i] = bin->lowest[i + 1];
		bin->lowest[i] = start;
		bins->key[size] = hmm_bin_key(bin->lowest[HMM_BIN_AT_HAND - 1], size);
		start = highest;
	}
	bin->in_set++;
	hmm_set_add(map, hmm_zone_at(map, start), size, start);
}

/* A block that is not its bin's lowest, or is the last at hand while the set has more. */
void hmm_bin_del_any(struct hmm_bins *bins, struct hmm_map *map, ulong start, ulong size)
{
	struct hmm_bin *bin = &bins->bin[size];
	ulong i = 0, highest = bin->lowest[0];
	struct hmm_zone *zone;
	u64 others;

	if (start <= highest && bin->at_hand > 1) {
		while (bin->lowest[i] != start)
			i++;
		for (bin->at_hand--; i < bin->at_hand; i++)
			bin->lowest[i] = bin->lowest[i + 1];
		return;
	}
	if (start == highest) {
		highest = next_in_set(map, size, start);
		bin->lowest[0] = highest;
		bins->key[size] = hmm_bin_key(highest, size);
		start = highest;
	}

	/* @start leaves the set, and its word too unless that has another member. */
	bin->in_set--;
	zone = hmm_zone_at(map, start);
	others = zone->frees[hmm_word_of(start)];
	if (highest >> 6 == start >> 6)
		others &= hmm_bits_above(highest);
	if (!scan(map, size, start, others))
		hmm_set_del_if(map, zone, size, start, true);
}
