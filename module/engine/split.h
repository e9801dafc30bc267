/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Splitting: cutting a block out of a free one.  Places and sizes are in
 * granules.  The free block is the open one: the one that the index has taken
 * out of its place so that it can be changed.
 */
#ifndef HMM_SPLIT_H
#define HMM_SPLIT_H

#include "fit.h"
#include "free.h"
#include "list.h"

/**
 * struct hmm_want - what is to be cut
 * @request: the bytes asked for, on which growth depends
 * @need: granules
 * @align: granules; 0 for the heap's own alignment
 * @label: of the block
 * @high: take the high end
 */
struct hmm_want {
	u64 request;
	ulong need;
	ulong align;
	u16 label;
	bool high;
};

/* Where the block goes within the span [@start, @end). */
static __always_inline struct hmm_live hmm_place(const struct hmm_shape *s,
						 const struct hmm_want *want, ulong start,
						 ulong end)
{
	ulong at = start, size = want->need;

	if (want->align)
		at += hmm_fit_padding(s, start, want->align);
	else if (want->high && end - start - size >= s->smallest)
		at = end - size;
	if (end - at - size < s->smallest)
		size = end - at;
	return (struct hmm_live){ at, size };
}

/* A cut needs memory for the block, and for the header and links of what remains after it. */
static __always_inline u64 hmm_cut_reach(const struct hmm_shape *s, struct hmm_live block,
					 ulong end)
{
	ulong rest = block.start + block.size;

	return hmm_offset_of(s, rest == end ? rest : rest + s->smallest);
}

/* Get the bookkeeping that it takes to cut @block out of [@start, @end). */
static __always_inline int hmm_cut_prepare(struct hmm_engine *e, struct hmm_live block, u16 label,
					   ulong start, ulong end)
{
	struct hmm_map *map = &e->index.map;
	ulong rest = block.start + block.size;

	if (unlikely(block.start != start || label) &&
	    hmm_map_prepare(map, e->env, block.start, label))
		return -EAGAIN;
	if (rest != end && unlikely(hmm_map_prepare(map, e->env, rest, 0)))
		return -EAGAIN;
	if (block.size != end - start && unlikely(hmm_reserve_nodes(e)))
		return -EAGAIN;
	return 0;
}

/* Take @block out of the open one.  The lowest piece that stays free keeps its place. */
static __always_inline void hmm_cut(struct hmm_engine *e, const struct hmm_shape *s,
				    struct hmm_live block, ulong start, ulong end)
{
	struct hmm_map *map = &e->index.map;
	ulong rest = block.start + block.size;

	if (rest != end)
		hmm_map_mark(map, HMM_SET_START, rest);
	if (block.start != start) {
		hmm_map_mark(map, HMM_SET_START, block.start);
		hmm_list_reshape(e, s, start, block.start - start);
		if (rest != end)
			hmm_free_span(e, rest, end - rest);
	} else if (rest != end) {
		hmm_list_reshape(e, s, rest, end - rest);
	} else {
		hmm_list_drop(e, s);
	}
}

/* Cut what is wanted out of the open block, which holds it. */
static __always_inline struct hmm_live hmm_split_open(struct hmm_engine *e,
						      const struct hmm_shape *s,
						      const struct hmm_want *want)
{
	const ulong start = e->index.open.start, end = start + e->index.open.size;
	const struct hmm_live block = hmm_place(s, want, start, end);
	const u64 reach = hmm_cut_reach(s, block, end);

	/* The segment that holds the free block's header is always there. */
	if (s->stored && unlikely((hmm_offset_of(s, start) ^ reach) >= HMM_SEGMENT_SIZE) &&
	    !hmm_env_use(e->env, hmm_offset_of(s, block.start), reach))
		return hmm_no_block(-EAGAIN);
	if (unlikely(hmm_cut_prepare(e, block, want->label, start, end)))
		return hmm_no_block(-EAGAIN);
	hmm_cut(e, s, block, start, end);
	return block;
}

/* split.c */
struct hmm_live hmm_split(struct hmm_engine *e, const struct hmm_want *want, struct hmm_hole hole);
struct hmm_live hmm_split_new_span(struct hmm_engine *e, const struct hmm_want *want, bool extend);

#endif /* HMM_SPLIT_H */
