/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The block map: where blocks start, and which are free.
 *
 * Places and sizes are counted in granules: multiples of the heap's alignment,
 * from the base.  A block ends where the next one starts, so no size is stored.
 * Two bitmaps hold a bit for each granule, in words of 64.
 *
 * A set is a set of such words, for instance those in which a free block
 * starts.  Each is a 64-ary tree of bitmaps, so the next or previous member is
 * a few bit scans away however far it lies.
 */
#ifndef HMM_MAP_H
#define HMM_MAP_H

#include <linux/bitops.h>
#include <linux/compiler.h>

#include "env.h"

#define HMM_NONE	(~0U)

/* Sets 1 to HMM_LARGE - 1 are those of bins.h.  The number makes a zone 2 KiB. */
#define HMM_LARGE	126
#define HMM_SET_FREE	0
#define HMM_SET_START	HMM_LARGE
#define HMM_SETS	(HMM_LARGE + 1)

#define HMM_ZONE_SHIFT	12
#define HMM_ZONE_SIZE	(1U << HMM_ZONE_SHIFT)
#define HMM_MAP_LEVELS	4

struct hmm_word {
	u64 starts;
	u64 frees;
};

/**
 * struct hmm_zone - 64 words of the map; made only where a block starts
 * @words: the bitmaps
 * @sets: the lowest level of each set
 * @labels: of the live blocks, or NULL while all are 0
 */
struct hmm_zone {
	struct hmm_word words[64];
	u64 sets[HMM_SETS];
	u16 *labels;
};

/* A node of every set's tree. */
struct hmm_row {
	u64 sets[HMM_SETS];
};

/**
 * struct hmm_map - the block map
 * @zones: hmm_no_zone where there is none, so that readers need no test
 * @rows: the upper levels of the sets; a bit of @rows[0] stands for a zone
 * @depth: levels in use; the highest has one row
 * @nr_zones: room in @zones
 * @brk: the break
 * @label_shift: blocks start at least 1 << this apart, which shortens @labels
 */
struct hmm_map {
	struct hmm_zone **zones;
	struct hmm_row *rows[HMM_MAP_LEVELS];
	u32 depth;
	u32 nr_zones;
	u32 brk;
	u32 label_shift;
};

extern const struct hmm_zone hmm_no_zone;

int hmm_map_cover(struct hmm_map *map, struct hmm_env *env, u32 brk);
int hmm_map_add_zone(struct hmm_map *map, struct hmm_env *env, u32 at, bool labels);
void hmm_map_drop_zones(struct hmm_map *map, struct hmm_env *env, u64 from, u64 to);
void hmm_map_destroy(struct hmm_map *map, struct hmm_env *env);
bool hmm_map_valid(const struct hmm_map *map);
u32 hmm_map_find_label(const struct hmm_map *map, u32 *from, u16 label);

/* The nearest zone on either side with a member of @set, or HMM_NONE. */
u32 hmm_set_next_zone(const struct hmm_map *map, u32 set, u32 zone);
u32 hmm_set_prev_zone(const struct hmm_map *map, u32 set, u32 zone);

static __always_inline u64 hmm_bit(u32 n)
{
	return 1ULL << (n & 63);
}

static __always_inline u64 hmm_bits_above(u32 n)
{
	return ~1ULL << (n & 63);
}

static __always_inline struct hmm_zone *hmm_zone_at(const struct hmm_map *map, u32 at)
{
	return map->zones[at >> HMM_ZONE_SHIFT];
}

static __always_inline struct hmm_word *hmm_word_at(const struct hmm_map *map, u32 at)
{
	return &hmm_zone_at(map, at)->words[(at >> 6) & 63];
}

/* Make sure that a block can start at @at and carry @label. */
static __always_inline int hmm_map_prepare(struct hmm_map *map, struct hmm_env *env, u32 at,
					   u16 label)
{
	const struct hmm_zone *zone = hmm_zone_at(map, at);

	if (likely(zone != &hmm_no_zone && (!label || zone->labels)))
		return 0;
	return hmm_map_add_zone(map, env, at, label);
}

/* Put the word of granule @at into @set. */
static __always_inline void hmm_set_add(struct hmm_map *map, u32 set, u32 at)
{
	u64 *bits = &hmm_zone_at(map, at)->sets[set];
	u64 old = *bits;

	*bits = old | hmm_bit(at >> 6);
	at >>= HMM_ZONE_SHIFT;
	for (u32 level = 0; !old && level < map->depth; level++, at >>= 6) {
		bits = &map->rows[level][at >> 6].sets[set];
		old = *bits;
		*bits = old | hmm_bit(at);
	}
}

/* Take it out if @cond, without a branch on something so hard to predict. */
static __always_inline void hmm_set_del_if(struct hmm_map *map, u32 set, u32 at, bool cond)
{
	u64 left = hmm_zone_at(map, at)->sets[set] &= ~((u64)cond << ((at >> 6) & 63));

	at >>= HMM_ZONE_SHIFT;
	for (u32 level = 0; !left && level < map->depth; level++, at >>= 6)
		left = map->rows[level][at >> 6].sets[set] &= ~hmm_bit(at);
}

/* The first granule of the next word of @set after that of @at, or HMM_NONE. */
static __always_inline u32 hmm_set_next(const struct hmm_map *map, u32 set, u32 at)
{
	u32 zone = at >> HMM_ZONE_SHIFT;
	u64 bits = map->zones[zone]->sets[set] & hmm_bits_above(at >> 6);

	if (!bits) {
		zone = hmm_set_next_zone(map, set, zone);
		if (zone == HMM_NONE)
			return HMM_NONE;
		bits = map->zones[zone]->sets[set];
	}
	return zone << HMM_ZONE_SHIFT | __ffs(bits) << 6;
}

static __always_inline u32 hmm_set_prev(const struct hmm_map *map, u32 set, u32 at)
{
	u32 zone = at >> HMM_ZONE_SHIFT;
	u64 bits = map->zones[zone]->sets[set] & (hmm_bit(at >> 6) - 1);

	if (!bits) {
		zone = hmm_set_prev_zone(map, set, zone);
		if (zone == HMM_NONE)
			return HMM_NONE;
		bits = map->zones[zone]->sets[set];
	}
	return zone << HMM_ZONE_SHIFT | __fls(bits) << 6;
}

/* In the functions below, @set is HMM_SET_START for all blocks, or HMM_SET_FREE. */

static __always_inline u64 *hmm_map_bits(const struct hmm_map *map, u32 set, u32 at)
{
	struct hmm_word *word = hmm_word_at(map, at);

	return set == HMM_SET_FREE ? &word->frees : &word->starts;
}

static __always_inline bool hmm_map_test(const struct hmm_map *map, u32 set, u32 at)
{
	return *hmm_map_bits(map, set, at) >> (at & 63) & 1;
}

static __always_inline void hmm_map_mark(struct hmm_map *map, u32 set, u32 at)
{
	*hmm_map_bits(map, set, at) |= hmm_bit(at);
	hmm_set_add(map, set, at);
}

static __always_inline void hmm_map_clear(struct hmm_map *map, u32 set, u32 at)
{
	hmm_set_del_if(map, set, at, !(*hmm_map_bits(map, set, at) &= ~hmm_bit(at)));
}

/* The first block that starts after @at, or HMM_NONE. */
static __always_inline u32 hmm_map_next(const struct hmm_map *map, u32 set, u32 at)
{
	u64 bits = *hmm_map_bits(map, set, at) & hmm_bits_above(at);

	if (bits)
		return (at & ~63) | __ffs(bits);
	at = hmm_set_next(map, set, at);
	return at == HMM_NONE ? at : at | __ffs(*hmm_map_bits(map, set, at));
}

/* The last block that starts before @at, or HMM_NONE. */
static __always_inline u32 hmm_map_prev(const struct hmm_map *map, u32 set, u32 at)
{
	u64 bits = *hmm_map_bits(map, set, at) & (hmm_bit(at) - 1);

	if (bits)
		return (at & ~63) | __fls(bits);
	at = hmm_set_prev(map, set, at);
	return at == HMM_NONE ? at : at | __fls(*hmm_map_bits(map, set, at));
}

/* The first block that starts at @at or after, or HMM_NONE. */
static inline u32 hmm_map_from(const struct hmm_map *map, u32 set, u64 at)
{
	if (at >= map->brk)
		return HMM_NONE;
	return hmm_map_test(map, set, at) ? at : hmm_map_next(map, set, at);
}

static __always_inline u32 hmm_map_size(const struct hmm_map *map, u32 start)
{
	u32 end = hmm_map_next(map, HMM_SET_START, start);

	return (end == HMM_NONE ? map->brk : end) - start;
}

static __always_inline u16 hmm_map_label(const struct hmm_map *map, u32 start)
{
	const u16 *labels = hmm_zone_at(map, start)->labels;

	return labels ? labels[(start % HMM_ZONE_SIZE) >> map->label_shift] : 0;
}

static __always_inline void hmm_map_set_label(struct hmm_map *map, u32 start, u16 label)
{
	u16 *labels = hmm_zone_at(map, start)->labels;

	if (labels)
		labels[(start % HMM_ZONE_SIZE) >> map->label_shift] = label;
}

#endif /* HMM_MAP_H */
