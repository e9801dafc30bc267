// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Cutting a block out of a free one, or out of a new span at the break. */
#include "internal.h"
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
	u32 need;
	u32 align;
	u16 label;
	bool high;
};

/* Granules for a block of @request bytes, or 0 if the heap could never hold it. */
static __always_inline u32 need_for(const struct hmm_engine *e, u64 request)
{
	u32 need;

	if (unlikely(request > hmm_usable(e, e->limit)))
		return 0;
	need = (request + e->overhead + e->config.align - 1) >> e->shift;
	return max(need, e->smallest);
}

/* Choose the block within [@start, @end), and get what it takes to put it there. */
static __always_inline int plan(struct hmm_engine *e, const struct want *want, u32 start, u32 end,
				u32 brk, struct hmm_live *block)
{
	struct hmm_map *map = &e->index.map;
	u32 at = start, size = want->need;

	if (unlikely(want->align))
		at += hmm_fit_padding(e, start, want->align);
	else if (want->high && end - start - size >= e->smallest)
		at = end - size;
	if (end - at - size < e->smallest)
		size = end - at;
	*block = (struct hmm_live){ .start = at, .size = size, .label = want->label };

	if (unlikely(hmm_map_prepare(map, e->env, at, want->label)) ||
	    (at + size != end && unlikely(hmm_map_prepare(map, e->env, at + size, 0))) ||
	    unlikely(hmm_reserve_nodes(e, brk)))
		return -ENOMEM;
	if (e->config.release_at) {
		/* The header and links of what remains need memory too. */
		u32 to = at + size == end ? end : at + size + e->smallest;

		return hmm_env_commit(e->env, hmm_offset_of(e, at), hmm_offset_of(e, to));
	}
	return 0;
}

/* Take @block out of @hole.  The lowest piece that stays free keeps its place in the list. */
static __always_inline void cut(struct hmm_engine *e, struct hmm_hole hole,
				const struct hmm_live *block)
{
	struct hmm_map *map = &e->index.map;
	u32 end = block->start + block->size, tail = hole.start + hole.size - end;

	if (tail)
		hmm_map_mark(map, HMM_SET_START, end);
	if (block->start != hole.start) {
		hmm_map_mark(map, HMM_SET_START, block->start);
		hmm_list_resize(e, hole, hole.start, block->start - hole.start);
		if (tail)
			hmm_free_span(e, end, tail);
	} else if (tail) {
		hmm_list_resize(e, hole, end, tail);
	} else {
		hmm_list_remove(e, hole);
	}
}

static __always_inline int take(struct hmm_engine *e, const struct want *want,
				struct hmm_hole hole, struct hmm_live *block)
{
	int err = plan(e, want, hole.start, hole.start + hole.size, e->index.map.brk, block);

	if (likely(!err))
		cut(e, hole, block);
	return err;
}

/* take() is inlined only where it is hot. */
static noinline int take_slow(struct hmm_engine *e, const struct want *want, struct hmm_hole hole,
			      struct hmm_live *block)
{
	return take(e, want, hole, block);
}

/* Take @block out of the new span from the break to @brk, and free the rest of it. */
static void cut_new_span(struct hmm_engine *e, u32 brk, const struct hmm_live *block)
{
	struct hmm_index *index = &e->index;
	const struct hmm_hole top = index->top;
	u32 start = index->map.brk, end = block->start + block->size;

	hmm_break_raise(e, brk);
	hmm_map_mark(&index->map, HMM_SET_START, start);
	if (top.size)
		hmm_index_resize(index, top, top.start, top.size);
	if (end != brk)
		hmm_map_mark(&index->map, HMM_SET_START, end);
	if (block->start != start) {
		hmm_map_mark(&index->map, HMM_SET_START, block->start);
		hmm_free_span(e, start, block->start - start);
	}
	if (end != brk)
		hmm_list_add(e, end, brk - end);
}

/* Raise the break to @brk and take from the span that begins at @start: the break, or the top. */
static int take_up_to(struct hmm_engine *e, const struct want *want, u32 start, u32 brk,
		      struct hmm_live *block)
{
	struct hmm_index *index = &e->index;
	int err = hmm_break_prepare(e, brk) ?: hmm_map_prepare(&index->map, e->env, start, 0) ?:
		  plan(e, want, start, brk, brk, block);

	if (err) {
		hmm_break_cancel(e, brk);
	} else if (start == index->map.brk) {
		cut_new_span(e, brk, block);
	} else {
		hmm_break_raise(e, brk);
		hmm_list_resize(e, index->top, start, brk - start);
		cut(e, index->top, block);
	}
	return err;
}

static int grow(struct hmm_engine *e, const struct want *want, bool extend, struct hmm_live *block)
{
	const u32 brk = e->index.map.brk;
	u32 rise, start = brk - (extend ? e->index.top.size : 0);
	u64 end = (u64)start + want->need;

	if (want->align)
		end += hmm_fit_padding(e, start, want->align);
	if (end > e->limit)
		return -ENOMEM;

	rise = hmm_break_rise(e, end - brk, want->request);
	if (brk + rise != end && !take_up_to(e, want, start, brk + rise, block))
		return 0;
	return take_up_to(e, want, start, end, block);
}

static noinline int alloc_slow(struct hmm_engine *e, struct want want, struct hmm_live *block)
{
	struct hmm_hole hole = HMM_NO_HOLE;

	if (want.align)
		hole = hmm_fit_aligned(e, want.need, want.align);
	if (!hole.size && !grow(e, &want, e->config.flags & HMM_CONFIG_EXTEND, block))
		return 0;
	if (!hole.size && want.align)
		hole = hmm_fit_aligned_by_walk(e, want.need, want.align);
	return hole.size ? take_slow(e, &want, hole, block) : -ENOMEM;
}

/**
 * hmm_engine_alloc() - allocate a block
 * @e: the heap
 * @request: bytes, not 0
 * @align: 0, or a power of two up to HMM_ALIGN_MAX
 * @label: for the block
 * @block: receives it
 *
 * Return: 0 or -ENOMEM.
 */
int hmm_engine_alloc(struct hmm_engine *e, u64 request, u64 align, u16 label,
		     struct hmm_live *block)
{
	struct want want = {
		.request = request,
		.need = need_for(e, request),
		.label = label,
		.high = e->config.split == HMM_SPLIT_HIGH,
	};
	struct hmm_hole hole;
	int err;

	if (unlikely(!want.need))
		return -ENOMEM;
	if (unlikely(align > e->config.align)) {
		want.align = align >> e->shift;
		err = alloc_slow(e, want, block);
	} else {
		hole = hmm_fit(e, want.need);
		err = likely(hole.size) ? take(e, &want, hole, block) : alloc_slow(e, want, block);
	}
	if (unlikely(err))
		return -ENOMEM;

	hmm_map_set_label(&e->index.map, block->start, label);
	hmm_tags_write(e, block->start, block->size, false);
	e->rover = block->start + block->size;
	e->live_blocks++;
	e->live_size += block->size;
	return 0;
}

static void set_size(struct hmm_engine *e, struct hmm_live *block, u32 size)
{
	hmm_tags_verify(e, block->start, block->size, false);
	hmm_tags_write(e, block->start, size, false);
	e->live_size += size - block->size;
	block->size = size;
}

static int shrink(struct hmm_engine *e, struct hmm_live *block, u32 need)
{
	struct hmm_map *map = &e->index.map;
	u32 end = block->start + need, spare = block->size - need;

	if (spare < e->smallest)
		return 0;
	if (hmm_map_prepare(map, e->env, end, 0) || hmm_reserve_nodes(e, map->brk))
		return -ENOMEM;
	set_size(e, block, need);
	hmm_map_mark(map, HMM_SET_START, end);
	hmm_free_and_trim(e, end, spare);
	return 0;
}

/* Allocate what is missing right after the block, and join the two. */
static int expand(struct hmm_engine *e, struct hmm_live *block, u32 need, u64 request)
{
	struct hmm_map *map = &e->index.map;
	const struct want want = { .request = request, .need = need - block->size };
	u32 end = block->start + block->size;
	struct hmm_hole next = HMM_NO_HOLE;
	struct hmm_live extra;

	if (hmm_map_test(map, HMM_SET_FREE, end))
		next = hmm_index_at(&e->index, end);
	if (next.size >= want.need) {
		if (take_slow(e, &want, next, &extra))
			return -ENOMEM;
	} else if (end + next.size != map->brk || grow(e, &want, true, &extra)) {
		return -ENOSPC;
	}
	hmm_map_clear(map, HMM_SET_START, end);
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
	u32 need = need_for(e, request);

	if (!need)
		return -ENOMEM;
	if (e->config.realloc == HMM_REALLOC_MOVE)
		return need <= block->size ? 0 : -ENOSPC;
	return need <= block->size ? shrink(e, block, need) : expand(e, block, need, request);
}
