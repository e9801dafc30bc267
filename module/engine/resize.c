// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Changing a block's size where it stands. */
#include "engine.h"
#include "split.h"

static void set_size(struct hmm_engine *e, struct hmm_live *block, ulong size)
{
	hmm_tags_verify(e, &e->shape, block->start, block->size, false);
	hmm_tags_write(e, &e->shape, block->start, size, false);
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
		return -EAGAIN;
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
	const struct hmm_want want = { .request = request, .need = need - block->size };
	ulong end = block->start + block->size;
	struct hmm_hole next = HMM_NO_HOLE;
	struct hmm_live extra;

	if (end == index->open.start)
		next = index->open;
	else if (hmm_map_test(&index->map, HMM_SET_FREE, end))
		next = hmm_index_at(index, end);
	if (next.size >= want.need)
		extra = hmm_split(e, &want, next);
	else if (end + next.size == index->map.brk)
		extra = hmm_split_new_span(e, &want, true);
	else
		return -ENOSPC;
	if (!extra.size)
		return hmm_live_error(extra) == -ENOMEM ? -ENOSPC : -EAGAIN;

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
 * Return: 0; -ENOSPC if the caller has to allocate, copy and free; -ENOMEM if
 * the heap could never hold it; or -EAGAIN.
 */
int hmm_engine_resize(struct hmm_engine *e, struct hmm_live *block, u64 request)
{
	ulong need = hmm_need_for(e, &e->shape, request);

	if (!need)
		return -ENOMEM;
	if (e->config.realloc == HMM_REALLOC_MOVE)
		return need <= block->size ? 0 : -ENOSPC;
	return need <= block->size ? shrink(e, block, need) : expand(e, block, need, request);
}
