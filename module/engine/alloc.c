// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Allocating: find a free block that fits and split it, or else grow the heap.
 *
 * find_or_grow() is the textbook's malloc.  Everything after it in this file is
 * the same thing for requests with an alignment, or made faster.
 */
#include "buddy.h"
#include "engine.h"
#include "split.h"

/* Raise the break for a request that no free block holds. */
static struct hmm_live grow(struct hmm_engine *e, const struct hmm_want *want)
{
	return hmm_split_new_span(e, want, e->config.flags & HMM_CONFIG_EXTEND);
}

/* The limit has no room for a whole new span, but may have for what the top lacks. */
static struct hmm_live grow_top(struct hmm_engine *e, const struct hmm_want *want)
{
	return hmm_split_new_span(e, want, true);
}

static struct hmm_live find_or_grow(struct hmm_engine *e, const struct hmm_want *want,
				    bool nothing_fits)
{
	struct hmm_hole hole = nothing_fits ? HMM_NO_HOLE : hmm_fit_closed(e, want->need);
	struct hmm_live block;

	if (e->shape.merge == HMM_MERGE_BUDDY)
		return hole.size ? hmm_buddy_split(e, hole, want->need, want->label) :
				   hmm_buddy_grow(e, want->need, want->label);
	if (hole.size)
		return hmm_split(e, want, hole);
	block = grow(e, want);
	return hmm_live_error(block) == -ENOMEM ? grow_top(e, want) : block;
}

static struct hmm_live find_or_grow_aligned(struct hmm_engine *e, const struct hmm_want *want,
					    ulong *walked)
{
	struct hmm_hole hole = hmm_fit_aligned(e, want->need, want->align);
	struct hmm_live block;

	if (hole.size)
		return hmm_split(e, want, hole);
	block = grow(e, want);
	if (hmm_live_error(block) != -ENOMEM)
		return block;
	hole = hmm_fit_aligned_by_walk(e, want->need, want->align, walked);
	if (hole.size)
		return hmm_split(e, want, hole);
	return *walked == HMM_NONE ? grow_top(e, want) : hmm_no_block(-EAGAIN);
}

/* Write the tags of a @block that has been cut, and count it.  An error passes through. */
static __always_inline struct hmm_live make_live(struct hmm_engine *e, const struct hmm_shape *s,
						 struct hmm_live block, u16 label)
{
	if (unlikely(!block.size))
		return block;
	hmm_map_set_label(&e->index.map, block.start, label);
	hmm_tags_write(e, s, block.start, block.size, false);
	e->rover = block.start + block.size;
	e->live_blocks++;
	e->live_size += block.size;
	return block;
}

static struct hmm_want want_of(const struct hmm_engine *e, u64 request, u16 label)
{
	return (struct hmm_want){
		.request = request,
		.need = hmm_need_for(e, &e->shape, request),
		.label = label,
		.high = e->config.split == HMM_SPLIT_HIGH,
	};
}

/* Any request at the heap's own alignment.  @nothing_fits spares a search that has been made. */
static noinline struct hmm_live alloc_any(struct hmm_engine *e, u64 request, u16 label,
					  bool nothing_fits)
{
	const struct hmm_want want = want_of(e, request, label);

	if (!want.need)
		return hmm_no_block(-ENOMEM);
	return make_live(e, &e->shape, find_or_grow(e, &want, nothing_fits), label);
}

/*
 * The usual request: the low end of a free block.  @s is the heap's shape, the
 * sizes that its tags depend on; this is compiled again for the common shapes.
 */
static __always_inline struct hmm_live alloc_low(struct hmm_engine *e, const struct hmm_shape *s,
						 u64 request, u16 label)
{
	const struct hmm_want want = { .need = hmm_need_for(e, s, request), .label = label };

	if (s->merge == HMM_MERGE_BUDDY)
		return alloc_any(e, request, label, false);
	if (unlikely(!want.need || !hmm_open_fit(e, s, want.need)))
		return alloc_any(e, request, label, true);
	return make_live(e, s, hmm_split_open(e, s, &want), label);
}

/**
 * hmm_engine_alloc() - allocate a block
 * @e: the heap
 * @request: bytes, not 0
 * @label: for the block
 *
 * Return: the block; -ENOMEM if the limit leaves no room; or -EAGAIN.
 */
struct hmm_live hmm_engine_alloc(struct hmm_engine *e, u64 request, u16 label)
{
	if (unlikely(e->config.split != HMM_SPLIT_LOW))
		return alloc_any(e, request, label, false);
	return hmm_with_shape(alloc_low, e, request, label);
}

/**
 * hmm_engine_alloc_aligned() - allocate a block whose payload is at a multiple of @align
 * @e: the heap
 * @request: bytes, not 0
 * @align: 0, or a power of two up to HMM_ALIGN_MAX
 * @label: for the block
 * @walked: 0 at first; after -EAGAIN, what the last attempt left here
 *
 * Return: as hmm_engine_alloc(); or -EINVAL from a buddy heap, whose blocks cannot be padded.
 */
struct hmm_live hmm_engine_alloc_aligned(struct hmm_engine *e, u64 request, u64 align, u16 label,
					 ulong *walked)
{
	struct hmm_want want = want_of(e, request, label);

	if (align <= e->config.align || !want.need)
		return hmm_engine_alloc(e, request, label);
	if (e->shape.merge == HMM_MERGE_BUDDY)
		return hmm_no_block(-EINVAL);
	want.align = align >> e->shape.shift;
	return make_live(e, &e->shape, find_or_grow_aligned(e, &want, walked), label);
}
