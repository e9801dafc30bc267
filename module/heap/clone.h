/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_CLONE_H
#define HMM_CLONE_H

#include "heap.h"

/* Returns an error pointer on failure, and wants no heap's locks to be held. */
struct hmm_heap *hmm_heap_clone(struct hmm_heap *from, const struct hmm_snapshot *snapshot);

#endif /* HMM_CLONE_H */
