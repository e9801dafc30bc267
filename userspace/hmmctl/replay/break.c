// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/param.h>

#include "break.h"

/* A zone is a small part of the trim threshold, but not so small that there are too many. */
#define ZONES_IN_THRESHOLD	16
#define SMALLEST_ZONE		4096
#define MOST_ZONES		(1 << 22)

void brk_start(struct brk *brk, const struct hmm_info *info)
{
	uint64_t zone = MAX(info->config.trim_at / ZONES_IN_THRESHOLD, SMALLEST_ZONE);

	zone = MAX(zone, info->config.limit / MOST_ZONES);
	*brk = (struct brk){ .at = info->brk, .zone_shift = 63 - __builtin_clzll(zone) };
}

void brk_end(struct brk *brk)
{
	free(brk->ends);
}

void brk_rise(struct brk *brk, const struct hmm_config *config, uint64_t end, uint64_t request)
{
	const uint64_t room = (config->limit - brk->at) & -(uint64_t)config->align;
	uint64_t rise = end - brk->at, wanted;

	if (config->merge != HMM_MERGE_BUDDY) {
		if (__builtin_mul_overflow(request, config->grow_factor, &wanted))
			wanted = room;
		rise = MIN(MAX(rise, wanted), room);
		rise = roundup(rise, config->grow_step ?: config->align);
	}
	brk->at += MIN(rise, room);
}

void brk_add_block(struct brk *brk, uint64_t end)
{
	const size_t zone = end >> brk->zone_shift;

	if (zone >= brk->zones) {
		const size_t zones = 2 * zone + 1;

		brk->ends = xreallocarray(brk->ends, zones, sizeof(*brk->ends));
		memset(brk->ends + brk->zones, 0, (zones - brk->zones) * sizeof(*brk->ends));
		brk->zones = zones;
	}
	brk->ends[zone]++;
	brk->highest = MAX(brk->highest, end);
}

void brk_remove_block(struct brk *brk, uint64_t end)
{
	brk->ends[end >> brk->zone_shift]--;
	if (end == brk->highest)
		brk->highest = 0;
}

bool brk_may_fall(const struct brk *brk, const struct hmm_config *config)
{
	const size_t end = MIN((brk->at >> brk->zone_shift) + 1, brk->zones);

	if (brk->at - brk->highest < config->trim_at)
		return false;
	for (size_t zone = ((brk->at - config->trim_at) >> brk->zone_shift) + 1; zone < end; zone++)
		if (brk->ends[zone])
			return false;
	return true;
}
