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

#include "../env.h"

#define HMM_NONE	(~0UL)

/* Sets 1 to HMM_LARGE - 1 are those of bins.h.  The number makes a zone 2 KiB. */
#define HMM_LARGE	126
#define HMM_SET_FREE	0
#define HMM_SET_START	HMM_LARGE
#define HMM_SETS	(HMM_LARGE + 1)

#define HMM_ZONE_SHIFT	12
#define HMM_ZONE_SIZE	BIT(HMM_ZONE_SHIFT)
#define HMM_MAP_LEVELS	4

/**
 * struct hmm_zone - 64 words of the map; made only where a block starts
 * @starts: a bit for each granule at which a block starts
 * @frees: those of them that are free
 * @sets: the lowest level of each set
 * @labels: of the live blocks, or NULL while all are 0
 */
struct hmm_zone {
	u64 starts[64];
	u64 frees[64];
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
 * @rows: the upper levels of the sets; a bit of @rows[0] stands for a zone.  Ends with NULL
 * @depth: levels in use; the highest has one row
 * @nr_zones: room in @zones
 * @brk: the break
 * @labelled: some zone has, or has had, labels
 * @label_shift: blocks start at least 1 << this apart, which shortens @labels
 */
struct hmm_map {
	struct hmm_zone **zones;
	struct hmm_row *rows[HMM_MAP_LEVELS + 1];
	u32 depth;
	u32 nr_zones;
	ulong brk;
	bool labelled;
	u32 label_shift;
};

extern const struct hmm_zone hmm_no_zone;

int hmm_map_widen(struct hmm_map *map, struct hmm_env *env, ulong brk);
int hmm_map_add_zone(struct hmm_map *map, struct hmm_env *env, ulong at, bool labels);
bool hmm_map_drop_if_empty(struct hmm_map *map, struct hmm_env *env, ulong i);
void hmm_map_destroy(struct hmm_map *map, struct hmm_env *env);
bool hmm_map_valid(const struct hmm_map *map);
ulong hmm_map_clear_between(struct hmm_map *map, ulong start, ulong end);
ulong hmm_map_find_label(const struct hmm_map *map, ulong *from, u16 label);

/* The nearest zone on either side with a member of @set, or HMM_NONE. */
ulong hmm_set_next_zone(const struct hmm_map *map, ulong set, ulong zone);
ulong hmm_set_prev_zone(const struct hmm_map *map, ulong set, ulong zone);

static __always_inline u64 hmm_bit(ulong n)
{
	return 1ULL << (n & 63);
}

static __always_inline u64 hmm_bits_above(ulong n)
{
	return ~1ULL << (n & 63);
}

static __always_inline u64 hmm_bits_below(ulong n)
{
	return hmm_bit(n) - 1;
}

static __always_inline struct hmm_zone *hmm_zone_at(const struct hmm_map *map, ulong at)
{
	return map->zones[at >> HMM_ZONE_SHIFT];
}

/* Within its zone. */
static __always_inline ulong hmm_word_of(ulong at)
{
	return (at >> 6) & 63;
}

/* Make room for granules up to and including @brk. */
static inline int hmm_map_cover(struct hmm_map *map, struct hmm_env *env, ulong brk)
{
	return brk >> HMM_ZONE_SHIFT < map->nr_zones ? 0 : hmm_map_widen(map, env, brk);
}

/* Make sure that a block can start at @at and carry @label. */
static __always_inline int hmm_map_prepare(struct hmm_map *map, struct hmm_env *env, ulong at,
					   u16 label)
{
	const struct hmm_zone *zone = hmm_zone_at(map, at);

	if (likely(zone != &hmm_no_zone && (!label || zone->labels)))
		return 0;
	return hmm_map_add_zone(map, env, at, label);
}

/* Put the word of granule @at, which is in @zone, into @set. */
static __always_inline void hmm_set_add(struct hmm_map *map, struct hmm_zone *zone, ulong set,
					ulong at)
{
	u64 old = zone->sets[set];

	zone->sets[set] = old | hmm_bit(at >> 6);
	if (old)
		return;
	at >>= HMM_ZONE_SHIFT;
	for (struct hmm_row **rows = map->rows; *rows && !old; rows++, at >>= 6) {
		old = (*rows)[at >> 6].sets[set];
		(*rows)[at >> 6].sets[set] = old | hmm_bit(at);
	}
}

/* Take it out if @cond, without a branch on something so hard to predict. */
static __always_inline void hmm_set_del_if(struct hmm_map *map, struct hmm_zone *zone, ulong set,
					   ulong at, bool cond)
{
	u64 left = zone->sets[set] &= ~((u64)cond << hmm_word_of(at));

	if (left)
		return;
	at >>= HMM_ZONE_SHIFT;
	for (struct hmm_row **rows = map->rows; *rows && !left; rows++, at >>= 6)
		left = (*rows)[at >> 6].sets[set] &= ~hmm_bit(at);
}

/*
 * Move @at to the first granule of the next word of @set, and @zone, which is
 * that of @at, with it.  False if there is none.
 */
static __always_inline bool hmm_set_next(const struct hmm_map *map, ulong set,
					 struct hmm_zone **zone, ulong *at)
{
	u64 bits = (*zone)->sets[set] & hmm_bits_above(*at >> 6);
	ulong i = *at >> HMM_ZONE_SHIFT;

	if (!bits) {
		i = hmm_set_next_zone(map, set, i);
		if (i == HMM_NONE)
			return false;
		*zone = map->zones[i];
		bits = (*zone)->sets[set];
	}
	*at = (i << 6 | __ffs(bits)) << 6;
	return true;
}

/* In the functions below, @set is HMM_SET_START for all blocks, or HMM_SET_FREE. */

static __always_inline u64 *hmm_bitmap(struct hmm_zone *zone, ulong set)
{
	return set == HMM_SET_FREE ? zone->frees : zone->starts;
}

static __always_inline bool hmm_map_test(const struct hmm_map *map, ulong set, ulong at)
{
	return hmm_bitmap(hmm_zone_at(map, at), set)[hmm_word_of(at)] >> (at & 63) & 1;
}

static __always_inline void hmm_map_mark(struct hmm_map *map, ulong set, ulong at)
{
	struct hmm_zone *zone = hmm_zone_at(map, at);

	hmm_bitmap(zone, set)[hmm_word_of(at)] |= hmm_bit(at);
	hmm_set_add(map, zone, set, at);
}

static __always_inline void hmm_map_clear(struct hmm_map *map, ulong set, ulong at)
{
	struct hmm_zone *zone = hmm_zone_at(map, at);
	u64 left = hmm_bitmap(zone, set)[hmm_word_of(at)] &= ~hmm_bit(at);

	hmm_set_del_if(map, zone, set, at, !left);
}

/* The first block that starts after @at, or HMM_NONE. */
static __always_inline ulong hmm_map_next(const struct hmm_map *map, ulong set, ulong at)
{
	struct hmm_zone *zone = hmm_zone_at(map, at);
	u64 bits = hmm_bitmap(zone, set)[hmm_word_of(at)] & hmm_bits_above(at);
	ulong word;

	if (bits)
		return (at & ~63UL) | __ffs(bits);
	bits = zone->sets[set] & hmm_bits_above(at >> 6);
	at >>= HMM_ZONE_SHIFT;
	if (!bits) {
		at = hmm_set_next_zone(map, set, at);
		if (at == HMM_NONE)
			return at;
		zone = map->zones[at];
		bits = zone->sets[set];
	}
	word = __ffs(bits);
	return (at << 6 | word) << 6 | __ffs(hmm_bitmap(zone, set)[word]);
}

/* The last block that starts before @at, or HMM_NONE. */
static __always_inline ulong hmm_map_prev(const struct hmm_map *map, ulong set, ulong at)
{
	struct hmm_zone *zone = hmm_zone_at(map, at);
	u64 bits = hmm_bitmap(zone, set)[hmm_word_of(at)] & hmm_bits_below(at);
	ulong word;

	if (bits)
		return (at & ~63UL) | __fls(bits);
	bits = zone->sets[set] & hmm_bits_below(at >> 6);
	at >>= HMM_ZONE_SHIFT;
	if (!bits) {
		at = hmm_set_prev_zone(map, set, at);
		if (at == HMM_NONE)
			return at;
		zone = map->zones[at];
		bits = zone->sets[set];
	}
	word = __fls(bits);
	return (at << 6 | word) << 6 | __fls(hmm_bitmap(zone, set)[word]);
}

/* The first block that starts at @at or after, or HMM_NONE. */
static inline ulong hmm_map_from(const struct hmm_map *map, ulong set, ulong at)
{
	if (at >= map->brk)
		return HMM_NONE;
	return hmm_map_test(map, set, at) ? at : hmm_map_next(map, set, at);
}

static __always_inline ulong hmm_map_size(const struct hmm_map *map, ulong start)
{
	ulong end = hmm_map_next(map, HMM_SET_START, start);

	return (end == HMM_NONE ? map->brk : end) - start;
}

static __always_inline u16 *hmm_label_at(const struct hmm_map *map, ulong start)
{
	u16 *labels = map->labelled ? hmm_zone_at(map, start)->labels : NULL;

	return labels ? &labels[(start % HMM_ZONE_SIZE) >> map->label_shift] : NULL;
}

static __always_inline u16 hmm_map_label(const struct hmm_map *map, ulong start)
{
	const u16 *label = hmm_label_at(map, start);

	return label ? *label : 0;
}

static __always_inline void hmm_map_set_label(struct hmm_map *map, ulong start, u16 label)
{
	u16 *place = hmm_label_at(map, start);

	if (place)
		*place = label;
}

#endif /* HMM_MAP_H */
