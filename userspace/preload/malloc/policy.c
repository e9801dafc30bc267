// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "policy.h"

/* It rises no further by itself, as in glibc. */
#define THRESHOLD_MAX	(32 * MiB)

#define ALLOWANCE_MAX	(64 * MiB)

/* A lower ceiling saves memory, and sends more requests to the kernel. */
#define CEILING_SHARE	6
#define CEILING_SLACK	MiB

/* All but the allowance are glibc's defaults. */
struct policy policy = {
	.threshold = 128 * KiB,
	.mappings_max = 65536,
	.allowance_min = 256 * KiB,
	.top_pad = 128 * KiB,
};

/* Bytes that were given back: those that have not been taken again, and those that have. */
static size_t given, retaken;

void policy_gave(size_t bytes)
{
	given += bytes;
}

void policy_took(size_t bytes)
{
	const size_t again = MIN(given, bytes);

	given -= again;
	retaken += again;
}

void policy_unmapped(size_t bytes)
{
	if (!policy.is_fixed && bytes <= THRESHOLD_MAX)
		policy.threshold = MAX(policy.threshold, bytes);
}

/* The next wave may be a little larger than the last. */
size_t policy_allowance(size_t held)
{
	return MAX(MIN(MAX(held, retaken + retaken / 4), ALLOWANCE_MAX), policy.allowance_min);
}

size_t policy_ceiling_above(size_t bytes)
{
	return bytes + bytes / CEILING_SHARE + CEILING_SLACK;
}

void policy_forget(void)
{
	given = 0;
	retaken = 0;
}
