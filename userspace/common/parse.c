// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Sizes and names, as people type them. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

const char *const hmm_fit_names[] = { HMM_FIT_NAMES, NULL };

bool hmm_parse_size(const char *text, uint64_t *size)
{
	static const char units[] = "KMG";
	const char *unit;
	uint64_t value;
	char *end;

	if (!isdigit((unsigned char)*text))
		return false;
	errno = 0;
	value = strtoull(text, &end, text[1] == 'x' || text[1] == 'X' ? 16 : 10);
	if (errno)
		return false;
	if (!*end) {
		*size = value;
		return true;
	}

	unit = strchr(units, toupper((unsigned char)*end++));
	if (!unit || (*end && strcasecmp(end, "B") && strcasecmp(end, "iB")))
		return false;
	return !__builtin_mul_overflow(value, 1024ULL << 10 * (unit - units), size);
}

int hmm_parse_name(const char *text, const char *const *names)
{
	for (int i = 0; names[i]; i++)
		if (!strcasecmp(text, names[i]))
			return i;
	return -1;
}
