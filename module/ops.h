/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Operations that change a heap, on behalf of a client.  The caller holds the heap's lock. */
#ifndef HMM_OPS_H
#define HMM_OPS_H

#include "client.h"

/**
 * struct hmm_move - the old block of a realloc that has moved
 * @offset: its payload, or 0 if nothing has moved
 * @persistent: it was persistent, and is the client's only for the moment
 *
 * It is freed once the caller has heard of the new block, so that a bad pointer
 * loses nothing.
 */
struct hmm_move {
	u64 offset;
	bool persistent;
};

u32 hmm_ops_run(struct hmm_client *client, struct hmm_op *ops, u32 count, struct hmm_move *move);
void hmm_op_undo(struct hmm_client *client, const struct hmm_op *op);
u32 hmm_move_finish(struct hmm_client *client, const struct hmm_move *move);
void hmm_move_undo(struct hmm_client *client, const struct hmm_move *move);
void hmm_op_reclaim(struct hmm_heap *heap, struct hmm_owner *owner, struct hmm_live block);
u64 hmm_op_trim(struct hmm_heap *heap);

#endif /* HMM_OPS_H */
