/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Operations that change a heap, on behalf of a client.  The caller holds the heap's lock. */
#ifndef HMM_OPS_H
#define HMM_OPS_H

#include <linux/sizes.h>

#include "heap/block.h"

/* The most bytes that are cleared or copied for one operation under the lock. */
#define HMM_SMALL_PAYLOAD SZ_8K

/**
 * struct hmm_placed - what is left of an operation once the engine has placed its block
 * @outcome: what has become of the blocks
 * @owner: of the blocks
 * @block: the result
 * @old: with HMM_MOVED, what a realloc has moved from
 * @kept: bytes at the start of @block that are in place, or to be copied from @old
 * @zeroes: bytes after those that are to be cleared
 * @walked: how far an aligned request's earlier attempts have searched
 *
 * It starts as zeroes.
 */
struct hmm_placed {
	enum {
		HMM_NOTHING,	/* the operation has failed, or makes no block */
		HMM_RESIZED,	/* @block stands where it stood; there is no undoing that */
		HMM_CREATED,	/* @block is freed again unless the caller hears of it */
		HMM_MOVED,	/* the same, and if the caller does, @old is freed */
	} outcome;
	struct hmm_owner *owner;
	struct hmm_live block;
	struct hmm_live old;
	u64 kept;
	u64 zeroes;
	ulong walked;
};

u32 hmm_ops_run(struct hmm_client *client, struct hmm_op *ops, u32 count);
int hmm_op_attempt(struct hmm_client *client, struct hmm_op *op, struct hmm_placed *placed);
void hmm_op_fail(struct hmm_heap *heap, struct hmm_op *op, int err);
u32 hmm_op_end_move(struct hmm_heap *heap, struct hmm_owner *owner, struct hmm_live block);
int hmm_op_let_go(struct hmm_client *client, u64 offset);
int hmm_op_alloc_strip(struct hmm_client *client, u64 size, u32 most, struct hmm_strip *strip);
int hmm_op_free_from_strip(struct hmm_client *client, struct hmm_strip *strip);
u64 hmm_op_trim(struct hmm_heap *heap);

#endif /* HMM_OPS_H */
