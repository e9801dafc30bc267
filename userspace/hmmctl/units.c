// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <inttypes.h>
#include <stdio.h>
#include <sys/param.h>

#include "units.h"

#define CODE_AND_LIBRARIES (16 << 20)

struct short_text size_text(uint64_t bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB" };
	struct short_text size;
	double value = bytes;
	int unit = 0;

	for (; value >= 1023.5; unit++)
		value /= 1024;
	snprintf(size.text, sizeof(size.text), "%.*f %s", unit && value < 99.95, value,
		 units[unit]);
	return size;
}

struct short_text count_text(uint64_t count)
{
	struct short_text grouped = {};
	char digits[21], *end = grouped.text;
	const int length = snprintf(digits, sizeof(digits), "%" PRIu64, count);

	for (int i = 0; i < length; i++) {
		if (i && (length - i) % 3 == 0)
			*end++ = ',';
		*end++ = digits[i];
	}
	return grouped;
}

bool sizes_far_apart(uint64_t one, uint64_t other)
{
	const uint64_t low = MIN(one, other), gap = MAX(one, other) - low;

	return gap > low && gap > CODE_AND_LIBRARIES;
}
