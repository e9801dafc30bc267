/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The state of one heap, on which each of the engine's steps works. */
#ifndef HMM_STATE_H
#define HMM_STATE_H

#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/log2.h>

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
struct hmm_span {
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
	struct hmm_span release;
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
	ulong need;

	if (unlikely(request > hmm_usable(s, e->limit)))
		return 0;
	need = max_t(ulong, hmm_granules(s, request + s->header + s->footer), s->smallest);
	if (s->merge != HMM_MERGE_BUDDY)
		return need;
	need = roundup_pow_of_two(need);
	return need <= e->limit ? need : 0;
}

/* Whether there is memory behind the bytes [@from, @to), which are about to be used. */
static inline bool hmm_use(struct hmm_engine *e, u64 from, u64 to)
{
	return !e->shape.stored || hmm_env_use(e->env, from, to);
}

/* Set aside the nodes for a break at @brk, and for @more blocks than there are. */
static inline int hmm_reserve_nodes_for(struct hmm_engine *e, ulong brk, ulong more)
{
	const ulong blocks = e->live_blocks + e->index.holes + more;

	/* Only a cover of any number of blocks depends on the break. */
	if (blocks <= e->index.covered && e->index.covered != HMM_NONE)
		return 0;
	return hmm_index_reserve(&e->index, e->env, blocks, brk);
}

/* The same for a split while the break stays, which makes at most two more blocks. */
static __always_inline int hmm_reserve_nodes(struct hmm_engine *e)
{
	if (likely(e->live_blocks + e->index.holes + 2 <= e->index.covered))
		return 0;
	return hmm_reserve_nodes_for(e, e->index.map.brk, 2);
}

#endif /* HMM_STATE_H */
