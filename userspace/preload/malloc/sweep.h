/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Giving many cached blocks back at once.  The caller has the lock. */
#ifndef HMM_MALLOC_SWEEP_H
#define HMM_MALLOC_SWEEP_H

#include "chain.h"

#pragma GCC visibility push(hidden)

void sweep_add(struct chain chain);

/* Free all that have been added, and return how many strips they made. */
size_t sweep(void);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_SWEEP_H */
