/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * A heap's shape: the values that every tag, and every change to the list, depend on.
 *
 * Alloc and free take it as an argument, and are compiled once for any shape
 * and once for each of the two common ones, whose values are then constants.
 */
#ifndef HMM_SHAPE_H
#define HMM_SHAPE_H

#include <linux/compiler.h>
#include <linux/types.h>

/**
 * struct hmm_shape - a struct hmm_format, as the engine uses it
 * @shift: a granule has 1 << this bytes
 * @base: offset of the first block
 * @header: bytes
 * @footer: bytes
 * @link: bytes
 * @link_shift: a link is an offset shifted right by this
 * @tag_bias: bytes of a block that its tag does not count
 * @live_bit: bit 0 of a live block's tag
 * @smallest: block, in granules
 * @circular: 1 if the list is
 * @ranked: 1 in LIFO and FIFO order, where the list is not by address
 * @merge: HMM_MERGE_*
 * @stored: 0 in an index-only heap, which has nowhere to write tags
 */
struct hmm_shape {
	u32 shift;
	u32 base;
	u32 header;
	u32 footer;
	u32 link;
	u32 link_shift;
	u32 tag_bias;
	u32 live_bit;
	u32 smallest;
	u32 circular;
	u32 ranked;
	u32 merge;
	u32 stored;
};

enum hmm_shape_kind { HMM_SHAPE_ANY, HMM_SHAPE_WORD_8, HMM_SHAPE_WIDE_16 };

/* That of the classic and compact presets, and that of the drop-in malloc. */
static const struct hmm_shape hmm_word_8 __maybe_unused = {
	.shift = 3, .base = 4, .header = 4, .link = 4, .tag_bias = 4, .live_bit = 1, .smallest = 2,
	.stored = 1,
};

static const struct hmm_shape hmm_wide_16 __maybe_unused = {
	.shift = 4, .base = 8, .header = 8, .link = 8, .tag_bias = 8, .live_bit = 1, .smallest = 2,
};

/* Call the inline @function with the engine @e, its shape, and the other arguments. */
#define hmm_with_shape(function, e, ...)						\
	((e)->shape_kind == HMM_SHAPE_WORD_8  ? function(e, &hmm_word_8, __VA_ARGS__) :	\
	 (e)->shape_kind == HMM_SHAPE_WIDE_16 ? function(e, &hmm_wide_16, __VA_ARGS__) :	\
						function(e, &(e)->shape, __VA_ARGS__))

static __always_inline u64 hmm_bytes(const struct hmm_shape *s, ulong size)
{
	return (u64)size << s->shift;
}

static __always_inline u64 hmm_offset_of(const struct hmm_shape *s, ulong at)
{
	return s->base + hmm_bytes(s, at);
}

static __always_inline u64 hmm_payload(const struct hmm_shape *s, ulong start)
{
	return hmm_offset_of(s, start) + s->header;
}

static __always_inline u64 hmm_usable(const struct hmm_shape *s, ulong size)
{
	return hmm_bytes(s, size) - s->header - s->footer;
}

/* Granules that cover @bytes. */
static __always_inline u64 hmm_granules(const struct hmm_shape *s, u64 bytes)
{
	return (bytes + hmm_bytes(s, 1) - 1) >> s->shift;
}

#endif /* HMM_SHAPE_H */
