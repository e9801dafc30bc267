/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Tags and links: what the engine writes into the heap.  Clients may overwrite
 * them at any moment, so a value read here is only ever compared.
 */
#ifndef HMM_TAGS_H
#define HMM_TAGS_H

#include "state.h"

#define HMM_SENTINEL 1

/* At alignment 4 an 8-byte tag can straddle two segments, so it goes in halves. */
union hmm_halves {
	u64 value;
	u32 half[2];
};

static __always_inline void hmm_store_tag(const struct hmm_shape *s, void *at, u64 value)
{
	if (s->header == 4)
		WRITE_ONCE(*(u32 *)at, value);
	else
		WRITE_ONCE(*(u64 *)at, value);
}

static __always_inline void hmm_put(void *const *segments, const struct hmm_shape *s, u64 offset,
				    u64 value)
{
	if (!s->stored)
		return;
	if (s->header <= hmm_bytes(s, 1)) {
		hmm_store_tag(s, hmm_segments_at(segments, offset), value);
	} else {
		union hmm_halves tag = { .value = value };

		WRITE_ONCE(*(u32 *)hmm_segments_at(segments, offset), tag.half[0]);
		WRITE_ONCE(*(u32 *)hmm_segments_at(segments, offset + 4), tag.half[1]);
	}
}

static __always_inline u64 hmm_get(const struct hmm_engine *e, const struct hmm_shape *s,
				   u64 offset)
{
	const void *at = hmm_env_at(e->env, offset);
	union hmm_halves tag;

	if (s->header == 4)
		return READ_ONCE(*(const u32 *)at);
	if (s->shift > 2)
		return READ_ONCE(*(const u64 *)at);
	tag.half[0] = READ_ONCE(*(const u32 *)at);
	at = hmm_env_at(e->env, offset + 4);
	tag.half[1] = READ_ONCE(*(const u32 *)at);
	return tag.value;
}

static __always_inline u64 hmm_tag_value(const struct hmm_shape *s, ulong size, bool is_free)
{
	return hmm_bytes(s, size) - s->tag_bias + (s->live_bit ^ is_free);
}

/* The header that a link to @start names. */
static __always_inline u64 hmm_link_target(const struct hmm_shape *s, ulong start)
{
	return start == HMM_NONE ? 0 : hmm_offset_of(s, start);
}

/*
 * A free block's footer, and the sentinel at the break, may lie in a segment
 * that has no memory.  They are written when it gets some.
 */
static __always_inline void hmm_end_tag_write(const struct hmm_engine *e, const struct hmm_shape *s,
					      u64 offset, u64 value)
{
	if (hmm_env_has(e->env, offset))
		hmm_put(e->env->segments, s, offset, value);
}

static __always_inline void hmm_tags_write(const struct hmm_engine *e, const struct hmm_shape *s,
					   ulong start, ulong size, bool is_free)
{
	u64 value = hmm_tag_value(s, size, is_free);

	hmm_put(e->env->segments, s, hmm_offset_of(s, start), value);
	if (s->footer)
		hmm_end_tag_write(e, s, hmm_offset_of(s, start + size) - s->footer, value);
}

static __always_inline void hmm_tag_verify(struct hmm_engine *e, const struct hmm_shape *s,
					   u64 offset, u64 value)
{
	if (s->stored && unlikely(hmm_get(e, s, offset) != value)) {
		e->damaged++;
		e->last_damage = offset;
	}
}

static __always_inline void hmm_end_tag_verify(struct hmm_engine *e, const struct hmm_shape *s,
					       u64 offset, u64 value)
{
	if (hmm_env_has(e->env, offset))
		hmm_tag_verify(e, s, offset, value);
}

/* Called before a block's tags are rewritten, which would hide the damage for good. */
static __always_inline void hmm_tags_verify(struct hmm_engine *e, const struct hmm_shape *s,
					    ulong start, ulong size, bool is_free)
{
	u64 value = hmm_tag_value(s, size, is_free);

	hmm_tag_verify(e, s, hmm_offset_of(s, start), value);
	if (s->footer)
		hmm_end_tag_verify(e, s, hmm_offset_of(s, start + size) - s->footer, value);
}

/* Write that @next follows @prev in the list; either may be HMM_NONE. */
static __always_inline void hmm_tags_link(void *const *segments, const struct hmm_shape *s,
					  ulong prev, ulong next)
{
	if (prev != HMM_NONE)
		hmm_put(segments, s, hmm_payload(s, prev) + s->link,
			hmm_link_target(s, next) >> s->link_shift);
	if (next != HMM_NONE)
		hmm_put(segments, s, hmm_payload(s, next),
			hmm_link_target(s, prev) >> s->link_shift);
}

/* The same twice over, for @start between @prev and @next. */
static __always_inline void hmm_tags_link_between(void *const *segments, const struct hmm_shape *s,
						  ulong prev, ulong start, ulong next)
{
	const u64 self = hmm_offset_of(s, start) >> s->link_shift, links = hmm_payload(s, start);
	u64 to_prev = 0, to_next = 0;

	if (prev != HMM_NONE) {
		hmm_put(segments, s, hmm_payload(s, prev) + s->link, self);
		to_prev = hmm_offset_of(s, prev) >> s->link_shift;
	}
	if (next != HMM_NONE) {
		hmm_put(segments, s, hmm_payload(s, next), self);
		to_next = hmm_offset_of(s, next) >> s->link_shift;
	}
	/* Within one granule, they are within one segment. */
	if (2 * s->link <= hmm_bytes(s, 1)) {
		void *at = hmm_segments_at(segments, links);

		hmm_store_tag(s, at, to_prev);
		hmm_store_tag(s, at + s->link, to_next);
	} else {
		hmm_put(segments, s, links, to_prev);
		hmm_put(segments, s, links + s->link, to_next);
	}
}

#endif /* HMM_TAGS_H */
