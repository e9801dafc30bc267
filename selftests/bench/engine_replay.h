/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A trace on the bare engine, in the kernel or on the host, without realloc's copy. */
#ifndef HMM_BENCH_ENGINE_REPLAY_H
#define HMM_BENCH_ENGINE_REPLAY_H

#include "engine/engine.h"
#include "peers.h"

static inline bool fits_in_place(struct hmm_engine *e, struct hmm_live block, u64 request)
{
	return !hmm_engine_resize(e, &block, request);
}

/* The environment has every segment, so an attempt is refused only to keep it short. */
static inline struct hmm_live alloc_block(struct hmm_engine *e, u64 request)
{
	struct hmm_live block = hmm_engine_alloc(e, request, 0);

	for (int tries = 0; unlikely(!block.size) && tries < 100; tries++)
		block = hmm_engine_alloc(e, request, 0);
	return block;
}

/* @offsets, by slot, starts as zeroes.  As in the module, a block is found from its offset. */
static inline int engine_replay(struct hmm_engine *e, const struct bench_op *op, u32 count,
				u64 *offsets)
{
	for (const struct bench_op *end = op + count; op < end; op++) {
		u64 offset = offsets[op->slot];
		struct hmm_live old = HMM_NO_BLOCK, new = HMM_NO_BLOCK;

		if (offset) {
			old = hmm_engine_lookup(e, offset);
			if (!old.size || hmm_engine_label(e, old))
				return -EINVAL;
		}
		if (op->size) {
			if (offset && fits_in_place(e, old, op->size))
				continue;
			new = alloc_block(e, op->size);
			if (!new.size)
				return -ENOMEM;
		}
		offsets[op->slot] = op->size ? hmm_payload(&e->shape, new.start) : 0;
		if (offset)
			hmm_engine_free(e, old);
	}
	return 0;
}

#endif /* HMM_BENCH_ENGINE_REPLAY_H */
