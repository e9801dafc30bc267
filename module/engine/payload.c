// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Clearing and copying payloads, which may span many segments. */
#include <linux/string.h>

#include "engine.h"

static u64 in_segment(u64 offset, u64 size)
{
	return min_t(u64, size, HMM_SEGMENT_SIZE - offset % HMM_SEGMENT_SIZE);
}

int hmm_engine_zero(const struct hmm_engine *e, u64 offset, u64 size)
{
	for (u64 part; size; offset += part, size -= part) {
		part = in_segment(offset, size);
		memset(hmm_env_at(e->env, offset), 0, part);
		if (part != size && hmm_env_yield())
			return -EINTR;
	}
	return 0;
}

/* The two ranges do not overlap. */
int hmm_engine_copy(const struct hmm_engine *e, u64 to, u64 from, u64 size)
{
	for (u64 part; size; to += part, from += part, size -= part) {
		part = in_segment(to, in_segment(from, size));
		memcpy(hmm_env_at(e->env, to), hmm_env_at(e->env, from), part);
		if (part != size && hmm_env_yield())
			return -EINTR;
	}
	return 0;
}
