/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A trace on the bare engine, in the kernel or on the host, without realloc's copy. */
#ifndef HMM_BENCH_ENGINE_REPLAY_H
#define HMM_BENCH_ENGINE_REPLAY_H

#include "engine/engine.h"
#include "peers.h"

/* @offsets, by slot, starts as zeroes.  As in the module, a block is found from its offset. */
static inline int engine_replay(struct hmm_engine *e, const struct bench_op *op, u32 count,
				u64 *offsets)
{
	for (const struct bench_op *end = op + count; op < end; op++) {
		u64 offset = offsets[op->slot];
		struct hmm_live old, new;

		if (offset && hmm_engine_lookup(e, offset, &old))
			return -EINVAL;
		if (op->size) {
			if (offset && !hmm_engine_resize(e, &old, op->size))
				continue;
			if (hmm_engine_alloc(e, op->size, 0, 0, &new))
				return -ENOMEM;
		}
		offsets[op->slot] = op->size ? hmm_payload(&e->shape, new.start) : 0;
		if (offset)
			hmm_engine_free(e, &old);
	}
	return 0;
}

#endif /* HMM_BENCH_ENGINE_REPLAY_H */
