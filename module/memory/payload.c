// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Clearing and copying payloads, which may span many segments.  This needs no heap's lock. */
#include <linux/minmax.h>
#include <linux/string.h>

#include "payload.h"

static u64 in_segment(u64 offset, u64 size)
{
	return min_t(u64, size, HMM_SEGMENT_SIZE - offset % HMM_SEGMENT_SIZE);
}

static void *address_of(struct hmm_store *store, u64 offset)
{
	return hmm_store_segment(store, offset >> HMM_SEGMENT_SHIFT) + offset % HMM_SEGMENT_SIZE;
}

void hmm_payload_zero(struct hmm_store *store, u64 offset, u64 size)
{
	for (u64 part; size; offset += part, size -= part) {
		part = in_segment(offset, size);
		memset(address_of(store, offset), 0, part);
	}
}

/* The two ranges do not overlap. */
void hmm_payload_copy(struct hmm_store *store, u64 to, u64 from, u64 size)
{
	for (u64 part; size; to += part, from += part, size -= part) {
		part = in_segment(to, in_segment(from, size));
		memcpy(address_of(store, to), address_of(store, from), part);
	}
}
