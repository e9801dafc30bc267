/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_CLONE_H
#define HMM_CLONE_H

#include "heap.h"

/* Each returns an error pointer on failure, and wants none of the heap's locks to be held. */
struct hmm_heap *hmm_heap_clone(struct hmm_heap *from);
struct hmm_heap *hmm_heap_clone_as_at(struct hmm_heap *from, const struct hmm_snapshot *snapshot);

#endif /* HMM_CLONE_H */
