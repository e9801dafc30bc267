/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Tags and links: what the engine writes into the heap.  Clients may overwrite
 * them at any moment, so a value read here is only ever compared.
 */
#ifndef HMM_TAGS_H
#define HMM_TAGS_H

#include "engine.h"

#define HMM_SENTINEL 1

union hmm_wide_tag {
	u64 value;
	u32 half[2];
};

/* At alignment 4 an 8-byte tag can straddle two segments, so it goes in halves. */
static __always_inline void hmm_put(const struct hmm_engine *e, u64 offset, u64 value)
{
	union hmm_wide_tag wide = { .value = value };
	u32 *at = hmm_env_at(e->env, offset);

	if (e->format.header == 4) {
		WRITE_ONCE(*at, value);
	} else {
		WRITE_ONCE(*at, wide.half[0]);
		at = hmm_env_at(e->env, offset + 4);
		WRITE_ONCE(*at, wide.half[1]);
	}
}

static __always_inline u64 hmm_get(const struct hmm_engine *e, u64 offset)
{
	const u32 *at = hmm_env_at(e->env, offset);
	union hmm_wide_tag wide;

	if (e->format.header == 4)
		return READ_ONCE(*at);
	wide.half[0] = READ_ONCE(*at);
	at = hmm_env_at(e->env, offset + 4);
	wide.half[1] = READ_ONCE(*at);
	return wide.value;
}

static __always_inline u64 hmm_tag_value(const struct hmm_engine *e, u32 size, bool is_free)
{
	return (hmm_bytes(e, size) - e->tag_bias) | (e->live_bit ^ is_free);
}

static __always_inline u64 hmm_footer_of(const struct hmm_engine *e, u32 start, u32 size)
{
	return hmm_offset_of(e, start + size) - e->format.footer;
}

/* The header that a link to @start names. */
static __always_inline u64 hmm_link_target(const struct hmm_engine *e, u32 start)
{
	return start == HMM_NONE ? 0 : hmm_offset_of(e, start);
}

static __always_inline void hmm_tags_write(const struct hmm_engine *e, u32 start, u32 size,
					   bool is_free)
{
	u64 value = hmm_tag_value(e, size, is_free);

	hmm_put(e, hmm_offset_of(e, start), value);
	if (e->format.footer)
		hmm_put(e, hmm_footer_of(e, start, size), value);
}

static __always_inline void hmm_tag_verify(struct hmm_engine *e, u64 offset, u64 value)
{
	if (unlikely(hmm_get(e, offset) != value)) {
		e->damaged++;
		e->last_damage = offset;
	}
}

/* Called before a block's tags are rewritten, which would hide the damage for good. */
static __always_inline void hmm_tags_verify(struct hmm_engine *e, u32 start, u32 size,
					    bool is_free)
{
	u64 value = hmm_tag_value(e, size, is_free);

	hmm_tag_verify(e, hmm_offset_of(e, start), value);
	if (e->format.footer)
		hmm_tag_verify(e, hmm_footer_of(e, start, size), value);
}

/* Write that @next follows @prev in the list, as the index already says. */
static __always_inline void hmm_tags_link(const struct hmm_engine *e, u32 prev, u32 next)
{
	const u32 shift = e->format.link_shift;

	if (e->format.flags & HMM_FORMAT_CIRCULAR && (prev == HMM_NONE || next == HMM_NONE)) {
		prev = hmm_index_last(&e->index);
		next = hmm_index_first(&e->index);
	}
	if (prev != HMM_NONE)
		hmm_put(e, hmm_payload(e, prev) + e->format.link, hmm_link_target(e, next) >> shift);
	if (next != HMM_NONE)
		hmm_put(e, hmm_payload(e, next), hmm_link_target(e, prev) >> shift);
}

#endif /* HMM_TAGS_H */
