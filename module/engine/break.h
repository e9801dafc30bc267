/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_BREAK_H
#define HMM_BREAK_H

#include "state.h"

void hmm_engine_trim(struct hmm_engine *e);

/* For the engine's other steps.  Places and sizes are in granules. */
ulong hmm_break_rise(const struct hmm_engine *e, ulong shortfall, u64 request);
void hmm_break_raise(struct hmm_engine *e, ulong brk);
void hmm_give_back(struct hmm_engine *e, ulong at, ulong size);

#endif /* HMM_BREAK_H */
