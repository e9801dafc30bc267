/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_PAYLOAD_H
#define HMM_PAYLOAD_H

#include "store.h"

/* The bytes are those of live blocks, which the caller keeps so. */
void hmm_payload_zero(struct hmm_store *store, u64 offset, u64 size);
void hmm_payload_copy(struct hmm_store *store, u64 to, u64 from, u64 size);

#endif /* HMM_PAYLOAD_H */
