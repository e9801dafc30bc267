/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_ENGINE_H
#define HMM_ENGINE_H

#include <linux/errno.h>
#include <linux/nospec.h>

#include "config.h"
#include "index.h"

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
 * The engine knows no files, users or locks.  Its caller serialises all calls,
 * and may attach a 16-bit label to each block; label 0 costs no memory.
 */

/**
 * struct hmm_live - an allocated block
 * @start: in granules
 * @size: in granules, tags included
 * @label: the caller's
 */
struct hmm_live {
	u32 start;
	u32 size;
	u16 label;
};

/**
 * struct hmm_engine - one heap
 * @env: its memory
 * @format: how its tags are written
 * @shift: a granule has 1 << this bytes
 * @overhead: bytes of header and footer
 * @tag_bias: bytes of a block that its tag does not count
 * @live_bit: bit 0 of a live block's tag
 * @smallest: block, in granules
 * @limit: highest break, in granules
 * @rover: end of the latest allocation
 * @peak: highest break so far
 * @live_blocks: how many are allocated
 * @live_size: their granules
 * @damaged: overwritten tags that operations have met
 * @last_damage: offset of the latest
 * @config: the rules
 * @index: the truth
 */
struct hmm_engine {
	struct hmm_env *env;
	struct hmm_format format;
	u32 shift;
	u32 overhead;
	u32 tag_bias;
	u32 live_bit;
	u32 smallest;
	u32 limit;
	u32 rover;
	u32 peak;
	u32 live_blocks;
	u32 live_size;
	u64 damaged;
	u64 last_damage;
	struct hmm_config config;
	struct hmm_index index;
};

/* engine.c.  After a failure too, end with hmm_engine_destroy(). */
int hmm_engine_init(struct hmm_engine *e, struct hmm_env *env, const struct hmm_config *config);
int hmm_engine_clone(struct hmm_engine *e, struct hmm_env *env, const struct hmm_engine *from);
void hmm_engine_destroy(struct hmm_engine *e);
int hmm_engine_set_fit(struct hmm_engine *e, u64 fit);
int hmm_engine_relabel(struct hmm_engine *e, const struct hmm_live *block, u16 label);
bool hmm_engine_find_label(const struct hmm_engine *e, u32 *from, u16 label,
			   struct hmm_live *block);

/* alloc.c */
int hmm_engine_alloc(struct hmm_engine *e, u64 request, u64 align, u16 label,
		     struct hmm_live *block);
int hmm_engine_resize(struct hmm_engine *e, struct hmm_live *block, u64 request);

/* free.c */
void hmm_engine_free(struct hmm_engine *e, const struct hmm_live *block);

/* break.c */
void hmm_engine_trim(struct hmm_engine *e);

/* payload.c; these stop with -EINTR if the caller is being killed. */
int hmm_engine_zero(const struct hmm_engine *e, u64 offset, u64 size);
int hmm_engine_copy(const struct hmm_engine *e, u64 to, u64 from, u64 size);

/* inspect.c */
void hmm_engine_info(const struct hmm_engine *e, struct hmm_info *info);
u32 hmm_engine_walk(const struct hmm_engine *e, u32 flags, u64 *cursor, struct hmm_block *blocks,
		    u32 room);
int hmm_engine_check(const struct hmm_engine *e, struct hmm_check_args *args,
		     struct hmm_damage *damage);

static __always_inline u64 hmm_bytes(const struct hmm_engine *e, u32 size)
{
	return (u64)size << e->shift;
}

static __always_inline u64 hmm_offset_of(const struct hmm_engine *e, u32 at)
{
	return e->format.base + hmm_bytes(e, at);
}

static __always_inline u64 hmm_payload(const struct hmm_engine *e, u32 start)
{
	return hmm_offset_of(e, start) + e->format.header;
}

static __always_inline u64 hmm_usable(const struct hmm_engine *e, u32 size)
{
	return hmm_bytes(e, size) - e->overhead;
}

static inline u64 hmm_engine_break(const struct hmm_engine *e)
{
	return hmm_offset_of(e, e->index.map.brk);
}

/* The bytes that a heap touches when its break is @brk, counting the sentinel there. */
static inline u64 hmm_extent(const struct hmm_engine *e, u32 brk)
{
	return hmm_offset_of(e, brk) + (e->format.flags & HMM_FORMAT_SENTINELS ? 4 : 0);
}

/* Find the live block whose payload is at @offset, which may be any value. */
static __always_inline int hmm_engine_lookup(const struct hmm_engine *e, u64 offset,
					     struct hmm_live *block)
{
	const struct hmm_map *map = &e->index.map;
	u64 at = (offset - hmm_payload(e, 0)) >> e->shift;
	const struct hmm_word *word;

	if (unlikely(at >= map->brk || offset & (e->config.align - 1)))
		return -EINVAL;
	at = array_index_nospec(at, map->brk);
	word = hmm_word_at(map, at);
	if (unlikely(!(word->starts & ~word->frees & hmm_bit(at))))
		return -EINVAL;

	block->start = at;
	block->size = hmm_map_size(map, at);
	block->label = hmm_map_label(map, at);
	return 0;
}

#endif /* HMM_ENGINE_H */
