/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The state of one heap, on which each of the engine's steps works. */
#ifndef HMM_STATE_H
#define HMM_STATE_H

#include <linux/errno.h>
#include <linux/kernel.h>

#include "config.h"
#include "index/index.h"
#include "shape.h"

/*
 * An allocated block, in granules, tags included.  It fits in two registers.
 * With a size of 0 it is no block, and may carry an error.
 */
struct hmm_live {
	ulong start;
	ulong size;
};

#define HMM_NO_BLOCK ((struct hmm_live){})

static __always_inline struct hmm_live hmm_no_block(int err)
{
	return (struct hmm_live){ .start = err };
}

static __always_inline int hmm_live_error(struct hmm_live block)
{
	return block.size ? 0 : (int)block.start;
}

/* The bytes [@from, @to) of a heap. */
struct hmm_range {
	u64 from;
	u64 to;
};

/**
 * struct hmm_engine - one heap
 * @env: its memory
 * @shape: of its blocks
 * @shape_kind: which constant shape that equals, if any
 * @limit: highest break, in granules
 * @give_back_at: granules of the lower of the thresholds for trim and release
 * @release: where release_at asks for unused memory to go at once; the caller clears it
 * @rover: end of the latest allocation
 * @peak: highest break so far
 * @live_blocks: how many are allocated
 * @live_size: their granules
 * @damaged: overwritten tags that operations have met
 * @last_damage: offset of the latest
 * @config: the rules
 * @format: what they mean for tags
 * @index: the truth
 */
struct hmm_engine {
	struct hmm_env *env;
	struct hmm_shape shape;
	enum hmm_shape_kind shape_kind;
	ulong limit;
	ulong give_back_at;
	struct hmm_range release;
	ulong rover;
	ulong peak;
	ulong live_blocks;
	ulong live_size;
	u64 damaged;
	u64 last_damage;
	struct hmm_config config;
	struct hmm_format format;
	struct hmm_index index;
};

static inline u64 hmm_engine_break(const struct hmm_engine *e)
{
	return hmm_offset_of(&e->shape, e->index.map.brk);
}

/* The bytes that a heap touches when its break is @brk, counting the sentinel there. */
static inline u64 hmm_extent(const struct hmm_engine *e, ulong brk)
{
	return hmm_offset_of(&e->shape, brk) + (e->format.flags & HMM_FORMAT_SENTINELS ? 4 : 0);
}

/* Granules for a block of @request bytes, or 0 if the heap could never hold it. */
static __always_inline ulong hmm_need_for(const struct hmm_engine *e, const struct hmm_shape *s,
					  u64 request)
{
	if (unlikely(request > hmm_usable(s, e->limit)))
		return 0;
	return max_t(ulong, hmm_granules(s, request + s->header + s->footer), s->smallest);
}

/* Whether there is memory behind the bytes [@from, @to), which are about to be used. */
static inline bool hmm_use(struct hmm_engine *e, u64 from, u64 to)
{
	return !e->shape.stored || hmm_env_use(e->env, from, to);
}

/* A heap can gain two blocks in one operation. */
static inline int hmm_reserve_nodes_for(struct hmm_engine *e, ulong brk)
{
	return hmm_index_reserve(&e->index, e->env, e->live_blocks + e->index.holes + 2, brk);
}

/* The same while the break stays. */
static __always_inline int hmm_reserve_nodes(struct hmm_engine *e)
{
	if (likely(e->live_blocks + e->index.holes + 2 <= e->index.covered))
		return 0;
	return hmm_reserve_nodes_for(e, e->index.map.brk);
}

#endif /* HMM_STATE_H */
