/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_FREE_H
#define HMM_FREE_H

#include "state.h"

void hmm_engine_free(struct hmm_engine *e, struct hmm_live block);

/* For the engine's other steps.  Places and sizes are in granules. */
void hmm_free_span(struct hmm_engine *e, ulong start, ulong size);

#endif /* HMM_FREE_H */
