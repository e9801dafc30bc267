/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_ENGINE_H
#define HMM_ENGINE_H

#include <linux/nospec.h>

#include "break.h"
#include "free.h"

/**
 * DOC: The engine
 *
 * The textbook free-list allocator.  It writes headers, footers and links into
 * the heap, where a program can follow them, but reads them only to notice
 * damage.  Every decision comes from the index, which picks the block that a
 * walk of the list would pick without making the walk.
 *
 * An operation first gets all the memory that it and any later free can need,
 * and only then changes anything.  So a failure leaves the heap as it was, and
 * a free cannot fail.
 *
 * The engine never waits for memory, and apart from a clone, a check and a
 * change of fit, does nothing that takes long.  Instead it returns -EAGAIN with
 * no block changed.  The caller then gets what the environment had to refuse, if
 * anything, and tries again.
 *
 * Calls run one way: alloc.c and resize.c use split.c, which like engine.c uses
 * free.c, which uses break.c.  All of them, and strip.c, use the list and the index.
 *
 * The engine knows no files, users or locks.  Its caller serialises all calls,
 * and may attach a 16-bit label to each block; label 0 costs no memory.
 */

/* engine.c.  After a failure too, end with hmm_engine_destroy(). */
int hmm_engine_init(struct hmm_engine *e, struct hmm_env *env, const struct hmm_config *config);
int hmm_engine_clone(struct hmm_engine *e, struct hmm_env *env, struct hmm_engine *from);
void hmm_engine_destroy(struct hmm_engine *e);
int hmm_engine_set_fit(struct hmm_engine *e, u64 fit);
int hmm_engine_relabel(struct hmm_engine *e, struct hmm_live block, u16 label);
struct hmm_live hmm_engine_find_label(struct hmm_engine *e, ulong *from, u16 label);

/* alloc.c */
struct hmm_live hmm_engine_alloc(struct hmm_engine *e, u64 request, u16 label);
struct hmm_live hmm_engine_alloc_aligned(struct hmm_engine *e, u64 request, u64 align, u16 label,
					 ulong *walked);

/* resize.c */
int hmm_engine_resize(struct hmm_engine *e, struct hmm_live *block, u64 request);

/* strip.c */
ulong hmm_engine_alloc_more(struct hmm_engine *e, struct hmm_live last, ulong most, u16 label);
ulong hmm_engine_join(struct hmm_engine *e, struct hmm_live *block, ulong end);

/* memory.c */
bool hmm_engine_needs_segment(const struct hmm_engine *e, size_t i);
bool hmm_engine_may_touch(const struct hmm_engine *e, u64 offset);
void hmm_engine_segment_added(struct hmm_engine *e, size_t i);
bool hmm_engine_tidy(struct hmm_engine *e, ulong *zone);

/* inspect.c */
void hmm_engine_info(struct hmm_engine *e, struct hmm_info *info);
u32 hmm_engine_walk(struct hmm_engine *e, u32 flags, u64 *cursor, struct hmm_block *blocks,
		    u32 room);
int hmm_engine_check(struct hmm_engine *e, struct hmm_check_args *args,
		     struct hmm_damage *damage);

/* The live block whose payload is at @offset, which may be any value; or HMM_NO_BLOCK. */
static __always_inline struct hmm_live hmm_engine_lookup(const struct hmm_engine *e, u64 offset)
{
	const struct hmm_map *map = &e->index.map;
	/* A misaligned offset comes out far too high. */
	ulong at = ror64(offset - hmm_payload(&e->shape, 0), e->shape.shift);

	if (unlikely(at >= map->brk))
		return HMM_NO_BLOCK;
	at = array_index_nospec(at, map->brk);
	if (unlikely(!hmm_map_test(map, HMM_SET_START, at) || hmm_index_is_free(&e->index, at)))
		return HMM_NO_BLOCK;
	return (struct hmm_live){ at, hmm_map_size(map, at) };
}

static __always_inline u16 hmm_engine_label(const struct hmm_engine *e, struct hmm_live block)
{
	return hmm_map_label(&e->index.map, block.start);
}

#endif /* HMM_ENGINE_H */
