/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Calls between the engine's own files.  Places and sizes are in granules. */
#ifndef HMM_INTERNAL_H
#define HMM_INTERNAL_H

#include "engine.h"

/* free.c */
void hmm_free_span(struct hmm_engine *e, ulong start, ulong size);

/* break.c */
ulong hmm_break_rise(const struct hmm_engine *e, ulong shortfall, u64 request);
int hmm_break_prepare(struct hmm_engine *e, ulong brk);
void hmm_break_cancel(struct hmm_engine *e, ulong brk);
void hmm_break_raise(struct hmm_engine *e, ulong brk);
void hmm_give_back(struct hmm_engine *e, ulong at, ulong size);

/* Set nodes aside for a heap that is about to have two more blocks, and @brk. */
static __always_inline int hmm_reserve_nodes(struct hmm_engine *e, ulong brk)
{
	struct hmm_index *index = &e->index;
	u64 blocks = (u64)e->live_blocks + index->holes + 2;

	if (likely(blocks / 2 < index->pool.capacity))
		return 0;
	blocks = hmm_index_worst_case(index, blocks, brk);
	return blocks <= index->pool.capacity ? 0 : hmm_pool_grow(&index->pool, e->env, blocks);
}

#endif /* HMM_INTERNAL_H */
