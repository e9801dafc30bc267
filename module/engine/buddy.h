/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_BUDDY_H
#define HMM_BUDDY_H

#include "state.h"

/* Each returns a block of @need granules, a power of two, or an error. */
struct hmm_live hmm_buddy_split(struct hmm_engine *e, struct hmm_hole hole, ulong need, u16 label);
struct hmm_live hmm_buddy_grow(struct hmm_engine *e, ulong need, u16 label);

#endif /* HMM_BUDDY_H */
