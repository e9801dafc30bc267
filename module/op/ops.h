/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Operations that change a heap, on behalf of a client.  The caller holds the heap's lock. */
#ifndef HMM_OPS_H
#define HMM_OPS_H

#include <linux/sizes.h>

#include "heap/owner.h"

/* The most bytes that are cleared or copied for one operation under the lock. */
#define HMM_SMALL_PAYLOAD SZ_8K

/**
 * struct hmm_job - what is left of an operation once its block has been placed
 * @walked: how far an aligned request's earlier attempts have searched
 * @owner: of the blocks
 * @block: the result
 * @is_new: @block is freed again unless the caller hears of it
 * @old: what a realloc has moved from; it is freed once the caller has heard
 * @kept: bytes at the start of @block that are in place, or to be copied from @old
 * @zeroes: bytes after those that are to be cleared
 *
 * It starts as zeroes.
 */
struct hmm_job {
	ulong walked;
	struct hmm_owner *owner;
	struct hmm_live block;
	bool is_new;
	struct hmm_live old;
	u64 kept;
	u64 zeroes;
};

u32 hmm_ops_run(struct hmm_client *client, struct hmm_op *ops, u32 count);
int hmm_op_attempt(struct hmm_client *client, struct hmm_op *op, struct hmm_job *job);
void hmm_op_fail(struct hmm_heap *heap, struct hmm_op *op, int err);
u32 hmm_op_end_move(struct hmm_heap *heap, struct hmm_owner *owner, struct hmm_live block);
void hmm_op_free_found(struct hmm_heap *heap, struct hmm_owner *owner, struct hmm_live block);
void hmm_op_free_orphan(struct hmm_heap *heap, struct hmm_live block);
int hmm_op_let_go(struct hmm_client *client, u64 offset);
int hmm_op_find(struct hmm_client *client, u64 offset, struct hmm_live *block,
		struct hmm_owner **owner);
int hmm_op_alloc_strip(struct hmm_client *client, u64 size, u32 most, struct hmm_strip *strip);
int hmm_op_free_from_strip(struct hmm_client *client, struct hmm_strip *strip);
u64 hmm_op_trim(struct hmm_heap *heap);

#endif /* HMM_OPS_H */
