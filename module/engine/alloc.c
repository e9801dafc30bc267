// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Cutting a block out of a free one, or out of a new span at the break. */
#include "engine.h"
#include "fit.h"
#include "list.h"

/**
 * struct want - what is to be cut
 * @request: the bytes asked for, on which growth depends
 * @need: granules
 * @align: granules; 0 for the heap's own alignment
 * @label: of the block
 * @high: take the high end
 */
struct want {
	u64 request;
	ulong need;
	ulong align;
	u16 label;
	bool high;
};

/* Granules for a block of @request bytes, or 0 if the heap could never hold it. */
static __always_inline ulong need_for(const struct hmm_engine *e, const struct hmm_shape *s,
				      u64 request)
{
	if (unlikely(request > hmm_usable(s, e->limit)))
		return 0;
	return max_t(ulong, hmm_granules(s, request + s->header + s->footer), s->smallest);
}

/* Choose the block within [@start, @end), and get what it takes to put it there. */
static __always_inline int plan(struct hmm_engine *e, const struct hmm_shape *s,
				const struct want *want, ulong start, ulong end,
				struct hmm_live *block)
{
	struct hmm_map *map = &e->index.map;
	ulong at = start, size = want->need;

	if (want->align)
		at += hmm_fit_padding(s, start, want->align);
	else if (want->high && end - start - size >= s->smallest)
		at = end - size;
	if (end - at - size < s->smallest)
		size = end - at;
	block->start = at;
	block->size = size;

	if (unlikely(at != start || want->label) && hmm_map_prepare(map, e->env, at, want->label))
		return -ENOMEM;
	if (at + size != end && unlikely(hmm_map_prepare(map, e->env, at + size, 0)))
		return -ENOMEM;
	if (size != end - start && unlikely(hmm_reserve_nodes(e)))
		return -ENOMEM;
	if (unlikely(e->released)) {
		/* The header and links of what remains need memory too. */
		ulong to = at + size == end ? end : at + size + s->smallest;

		return hmm_env_commit(e->env, hmm_offset_of(s, at), hmm_offset_of(s, to));
	}
	return 0;
}

/* Take @block out of the open one.  The lowest piece that stays free keeps its place. */
static __always_inline void cut(struct hmm_engine *e, const struct hmm_shape *s,
				const struct hmm_live *block, ulong start, ulong end)
{
	struct hmm_map *map = &e->index.map;
	ulong rest = block->start + block->size;

	if (rest != end)
		hmm_map_mark(map, HMM_SET_START, rest);
	if (block->start != start) {
		hmm_map_mark(map, HMM_SET_START, block->start);
		hmm_list_reshape(e, s, start, block->start - start);
		if (rest != end)
			hmm_free_span(e, rest, end - rest);
	} else if (rest != end) {
		hmm_list_reshape(e, s, rest, end - rest);
	} else {
		hmm_list_drop(e, s);
	}
}

/* Out of the open block. */
static __always_inline int take(struct hmm_engine *e, const struct hmm_shape *s,
				const struct want *want, struct hmm_live *block)
{
	const ulong start = e->index.open.start, end = start + e->index.open.size;

	if (unlikely(plan(e, s, want, start, end, block)))
		return -ENOMEM;
	cut(e, s, block, start, end);
	return 0;
}

static int take_any(struct hmm_engine *e, const struct want *want, struct hmm_hole hole,
		    struct hmm_live *block)
{
	hmm_open_hole(&e->index, hole);
	return take(e, &e->shape, want, block);
}

/* Take @block out of the new span from the break to @brk, and free the rest of it. */
static void cut_new_span(struct hmm_engine *e, ulong brk, const struct hmm_live *block)
{
	struct hmm_index *index = &e->index;
	ulong start = index->map.brk, end = block->start + block->size;

	/* When it is next filed, it will no longer be the top. */
	if (index->top.size)
		hmm_index_open_at(index, index->top.start);
	hmm_break_raise(e, brk);
	hmm_map_mark(&index->map, HMM_SET_START, start);
	if (end != brk)
		hmm_map_mark(&index->map, HMM_SET_START, end);
	if (block->start != start) {
		hmm_map_mark(&index->map, HMM_SET_START, block->start);
		hmm_free_span(e, start, block->start - start);
	}
	if (end != brk)
		hmm_free_span(e, end, brk - end);
}

/* Raise the break to @brk and take from the span that begins at @start: the break, or the top. */
static int take_up_to(struct hmm_engine *e, const struct want *want, ulong start, ulong brk,
		      struct hmm_live *block)
{
	struct hmm_index *index = &e->index;
	int err = hmm_break_prepare(e, brk) ?: hmm_map_prepare(&index->map, e->env, start, 0) ?:
		  hmm_reserve_nodes_for(e, brk) ?: plan(e, &e->shape, want, start, brk, block);

	if (err) {
		hmm_break_cancel(e, brk);
	} else if (start == index->map.brk) {
		cut_new_span(e, brk, block);
	} else {
		if (index->top.size)
			hmm_index_open_at(index, index->top.start);
		hmm_break_raise(e, brk);
		hmm_list_reshape(e, &e->shape, start, brk - start);
		cut(e, &e->shape, block, start, brk);
	}
	return err;
}

static int grow(struct hmm_engine *e, const struct want *want, bool extend, struct hmm_live *block)
{
	const ulong brk = e->index.map.brk;
	ulong rise, start = brk - (extend ? hmm_index_top_size(&e->index) : 0);
	u64 end = (u64)start + want->need;

	if (want->align)
		end += hmm_fit_padding(&e->shape, start, want->align);
	if (end > e->limit)
		return -ENOMEM;

	rise = hmm_break_rise(e, end - brk, want->request);
	if (brk + rise != end && !take_up_to(e, want, start, brk + rise, block)) {
		hmm_release_new(e);
		return 0;
	}
	return take_up_to(e, want, start, end, block);
}

static __always_inline struct hmm_live make_live(struct hmm_engine *e, const struct hmm_shape *s,
						 struct hmm_live block, u16 label)
{
	hmm_map_set_label(&e->index.map, block.start, label);
	hmm_tags_write(e->env->segments, s, block.start, block.size, false);
	e->rover = block.start + block.size;
	e->live_blocks++;
	e->live_size += block.size;
	return block;
}

/* Any request.  @nothing_fits spares a search that has been made. */
static noinline struct hmm_live alloc_any(struct hmm_engine *e, u64 request, u64 align, u16 label,
					  bool nothing_fits)
{
	const struct hmm_shape *s = &e->shape;
	const struct want want = {
		.request = request,
		.need = need_for(e, s, request),
		.align = align > e->config.align ? align >> s->shift : 0,
		.label = label,
		.high = e->config.split == HMM_SPLIT_HIGH,
	};
	struct hmm_hole hole = HMM_NO_HOLE;
	struct hmm_live block;
	int err = -ENOMEM;

	if (!want.need)
		return HMM_NO_BLOCK;
	if (want.align)
		hole = hmm_fit_aligned(e, want.need, want.align);
	else if (!nothing_fits)
		hole = hmm_fit_closed(e, want.need);
	if (!hole.size)
		err = grow(e, &want, e->config.flags & HMM_CONFIG_EXTEND, &block);
	if (err && !hole.size && want.align)
		hole = hmm_fit_aligned_by_walk(e, want.need, want.align);
	if (hole.size)
		err = take_any(e, &want, hole, &block);
	return err ? HMM_NO_BLOCK : make_live(e, s, block, label);
}

/* The usual request: the low end of a free block, at the heap's own alignment. */
static __always_inline struct hmm_live alloc_low(struct hmm_engine *e, const struct hmm_shape *s,
						 u64 request, u16 label)
{
	const struct want want = { .need = need_for(e, s, request), .label = label };
	struct hmm_live block = {};

	if (unlikely(!want.need || !hmm_open_fit(e, s, want.need)))
		return alloc_any(e, request, 0, label, true);
	return unlikely(take(e, s, &want, &block)) ? HMM_NO_BLOCK : make_live(e, s, block, label);
}

/**
 * hmm_engine_alloc() - allocate a block
 * @e: the heap
 * @request: bytes, not 0
 * @align: 0, or a power of two up to HMM_ALIGN_MAX
 * @label: for the block
 *
 * Return: the block, whose size is 0 if there is no memory for it.
 */
struct hmm_live hmm_engine_alloc(struct hmm_engine *e, u64 request, u64 align, u16 label)
{
	if (unlikely(align || e->config.split != HMM_SPLIT_LOW))
		return alloc_any(e, request, align, label, false);
	return hmm_with_shape(alloc_low, e, request, label);
}

static void set_size(struct hmm_engine *e, struct hmm_live *block, ulong size)
{
	hmm_tags_verify(e, &e->shape, block->start, block->size, false);
	hmm_tags_write(e->env->segments, &e->shape, block->start, size, false);
	e->live_size += size - block->size;
	block->size = size;
}

static int shrink(struct hmm_engine *e, struct hmm_live *block, ulong need)
{
	struct hmm_map *map = &e->index.map;
	ulong end = block->start + need, spare = block->size - need;

	if (spare < e->shape.smallest)
		return 0;
	if (hmm_map_prepare(map, e->env, end, 0) || hmm_reserve_nodes(e))
		return -ENOMEM;
	set_size(e, block, need);
	hmm_map_mark(map, HMM_SET_START, end);
	hmm_free_span(e, end, spare);
	hmm_give_back(e, end, spare);
	return 0;
}

/* Allocate what is missing right after the block, and join the two. */
static int expand(struct hmm_engine *e, struct hmm_live *block, ulong need, u64 request)
{
	struct hmm_index *index = &e->index;
	const struct want want = { .request = request, .need = need - block->size };
	ulong end = block->start + block->size;
	struct hmm_hole next = HMM_NO_HOLE;
	struct hmm_live extra;

	if (end == index->open.start)
		next = index->open;
	else if (hmm_map_test(&index->map, HMM_SET_FREE, end))
		next = hmm_index_at(index, end);
	if (next.size >= want.need) {
		if (take_any(e, &want, next, &extra))
			return -ENOMEM;
	} else if (end + next.size != index->map.brk || grow(e, &want, true, &extra)) {
		return -ENOSPC;
	}
	hmm_map_clear(&index->map, HMM_SET_START, end);
	set_size(e, block, block->size + extra.size);
	return 0;
}

/**
 * hmm_engine_resize() - make a block hold @request bytes where it stands
 * @e: the heap
 * @block: updated
 * @request: bytes, not 0
 *
 * Return: 0, -ENOMEM, or -ENOSPC if the caller has to allocate, copy and free.
 */
int hmm_engine_resize(struct hmm_engine *e, struct hmm_live *block, u64 request)
{
	ulong need = need_for(e, &e->shape, request);

	if (!need)
		return -ENOMEM;
	if (e->config.realloc == HMM_REALLOC_MOVE)
		return need <= block->size ? 0 : -ENOSPC;
	return need <= block->size ? shrink(e, block, need) : expand(e, block, need, request);
}
