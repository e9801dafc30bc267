// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "bins.h"

void hmm_bin_del_one_of_many(struct hmm_bins *bins, struct hmm_map *map, ulong start, ulong size)
{
	ulong first = bins->first[size];
	struct hmm_zone *zone;
	u64 others;

	if (start == first) {
		first = hmm_bin_next(map, size, start);
		bins->first[size] = first;
		start = first;
	}

	/* @start leaves the set, and its word too unless that has another member. */
	zone = hmm_zone_at(map, start);
	others = zone->frees[hmm_word_of(start)];
	if (first >> 6 == start >> 6)
		others &= hmm_bits_above(first);
	if (!hmm_bin_scan(map, size, start, others))
		hmm_set_del_if(map, zone, size, start, true);
}
