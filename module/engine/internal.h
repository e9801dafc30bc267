/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Calls between the engine's own files.  Places and sizes are in granules. */
#ifndef HMM_INTERNAL_H
#define HMM_INTERNAL_H

#include "engine.h"

/* fit.c */
struct hmm_hole hmm_fit(const struct hmm_engine *e, u32 need);
u32 hmm_fit_padding(const struct hmm_engine *e, u32 start, u32 align);
struct hmm_hole hmm_fit_aligned(const struct hmm_engine *e, u32 need, u32 align);
struct hmm_hole hmm_fit_aligned_by_walk(const struct hmm_engine *e, u32 need, u32 align);

/* free.c */
void hmm_free_span(struct hmm_engine *e, u32 start, u32 size);
void hmm_free_and_trim(struct hmm_engine *e, u32 start, u32 size);

/* break.c */
u32 hmm_break_rise(const struct hmm_engine *e, u32 shortfall, u64 request);
int hmm_break_prepare(struct hmm_engine *e, u32 brk);
void hmm_break_cancel(struct hmm_engine *e, u32 brk);
void hmm_break_raise(struct hmm_engine *e, u32 brk);
void hmm_break_lower(struct hmm_engine *e);
void hmm_release_inside(struct hmm_engine *e, u32 at, u32 size);

/* Set nodes aside for a heap that is about to have two more blocks, and @brk. */
static __always_inline int hmm_reserve_nodes(struct hmm_engine *e, u32 brk)
{
	struct hmm_index *index = &e->index;
	u64 wanted = hmm_index_worst_case(index, (u64)e->live_blocks + index->holes + 2, brk);

	return likely(wanted <= index->pool.capacity) ? 0 :
							hmm_pool_grow(&index->pool, e->env, wanted);
}

#endif /* HMM_INTERNAL_H */
