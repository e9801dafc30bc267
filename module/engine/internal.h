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
void hmm_release_new(struct hmm_engine *e);
void hmm_give_back(struct hmm_engine *e, ulong at, ulong size);

/* A heap can gain two blocks in one operation. */
static inline int hmm_reserve_nodes_for(struct hmm_engine *e, ulong brk)
{
	return hmm_index_reserve(&e->index, e->env, e->live_blocks + e->index.holes + 2, brk);
}

/* The same while the break stays. */
static __always_inline int hmm_reserve_nodes(struct hmm_engine *e)
{
	if (likely(e->live_blocks + e->index.holes + 2 <= e->index.covered))
		return 0;
	return hmm_reserve_nodes_for(e, e->index.map.brk);
}

#endif /* HMM_INTERNAL_H */
