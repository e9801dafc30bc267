// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The block map's memory, and its searches beyond one zone. */
#include <linux/errno.h>
#include <linux/kernel.h>
#include <linux/log2.h>
#include <linux/string.h>

#include "map.h"

const struct hmm_zone hmm_no_zone = {};

/* Nothing writes to a zone before hmm_map_prepare() has replaced this. */
#define NO_ZONE ((struct hmm_zone *)&hmm_no_zone)

ulong hmm_set_next_zone(const struct hmm_map *map, ulong set, ulong at)
{
	for (ulong level = 0; map->rows[level]; level++, at >>= 6) {
		u64 bits = map->rows[level][at >> 6].sets[set] & hmm_bits_above(at);

		if (!bits)
			continue;
		at = (at & ~63UL) | __ffs(bits);
		while (level--)
			at = at << 6 | __ffs(map->rows[level][at].sets[set]);
		return at;
	}
	return HMM_NONE;
}

ulong hmm_set_prev_zone(const struct hmm_map *map, ulong set, ulong at)
{
	for (ulong level = 0; map->rows[level]; level++, at >>= 6) {
		u64 bits = map->rows[level][at >> 6].sets[set] & hmm_bits_below(at);

		if (!bits)
			continue;
		at = (at & ~63UL) | __fls(bits);
		while (level--)
			at = at << 6 | __fls(map->rows[level][at].sets[set]);
		return at;
	}
	return HMM_NONE;
}

static u32 rows_in(const struct hmm_map *map, u32 level)
{
	return DIV_ROUND_UP(map->nr_zones, 64U << 6 * level);
}

/* The zone pointers and all rows share one allocation. */
static size_t table_size(const struct hmm_map *map)
{
	size_t size = map->nr_zones * sizeof(*map->zones);

	for (u32 level = 0; level < map->depth; level++)
		size += rows_in(map, level) * sizeof(struct hmm_row);
	return size;
}

static size_t labels_size(const struct hmm_map *map)
{
	return (HMM_ZONE_SIZE >> map->label_shift) * sizeof(u16);
}

/* For hmm_map_cover(). */
int hmm_map_widen(struct hmm_map *map, struct hmm_env *env, ulong brk)
{
	struct hmm_row *rows;
	struct hmm_map new;

	new = *map;
	new.nr_zones = roundup_pow_of_two((brk >> HMM_ZONE_SHIFT | 63) + 1);
	new.depth = DIV_ROUND_UP(ilog2(new.nr_zones), 6);
	new.zones = hmm_env_zalloc(env, table_size(&new));
	if (!new.zones)
		return -EAGAIN;
	for (u32 i = 0; i < new.nr_zones; i++)
		new.zones[i] = i < map->nr_zones ? map->zones[i] : NO_ZONE;

	rows = (struct hmm_row *)(new.zones + new.nr_zones);
	for (u32 level = 0; level < new.depth; rows += rows_in(&new, level++)) {
		new.rows[level] = rows;
		if (level < map->depth)
			memcpy(rows, map->rows[level], rows_in(map, level) * sizeof(*rows));
		else if (level)
			for (u32 set = 0; set < HMM_SETS; set++)
				rows->sets[set] = !!new.rows[level - 1]->sets[set];
	}

	hmm_env_free(env, map->zones, table_size(map));
	*map = new;
	return 0;
}

int hmm_map_add_zone(struct hmm_map *map, struct hmm_env *env, ulong at, bool labels)
{
	struct hmm_zone *zone = hmm_zone_at(map, at);

	if (zone == NO_ZONE) {
		zone = hmm_env_zalloc(env, sizeof(*zone));
		if (!zone)
			return -EAGAIN;
		map->zones[at >> HMM_ZONE_SHIFT] = zone;
	}
	if (labels && !zone->labels) {
		map->labelled = true;
		zone->labels = hmm_env_zalloc(env, labels_size(map));
		if (!zone->labels)
			return -EAGAIN;
	}
	return 0;
}

static void drop_zone(struct hmm_map *map, struct hmm_env *env, ulong i)
{
	hmm_env_free(env, map->zones[i]->labels, labels_size(map));
	hmm_env_free(env, map->zones[i], sizeof(struct hmm_zone));
	map->zones[i] = NO_ZONE;
}

/* Free zone @i if it exists and no block starts in it.  True if it did. */
bool hmm_map_drop_if_empty(struct hmm_map *map, struct hmm_env *env, ulong i)
{
	if (map->zones[i] == NO_ZONE || map->zones[i]->sets[HMM_SET_START])
		return false;
	drop_zone(map, env, i);
	return true;
}

void hmm_map_destroy(struct hmm_map *map, struct hmm_env *env)
{
	for (ulong i = 0; i < map->nr_zones; i++) {
		if (map->zones[i] == NO_ZONE)
			continue;
		drop_zone(map, env, i);
		hmm_env_yield();
	}
	hmm_env_free(env, map->zones, table_size(map));
}

/* Remove the starts above @start and below @end, which are all in one zone.  Returns how many. */
ulong hmm_map_clear_between(struct hmm_map *map, ulong start, ulong end)
{
	struct hmm_zone *zone = hmm_zone_at(map, start);
	ulong count = 0;

	for (ulong at = hmm_map_next(map, HMM_SET_START, start); at < end;
	     at = hmm_map_next(map, HMM_SET_START, at | 63)) {
		u64 *word = &zone->starts[hmm_word_of(at)];
		u64 gone = *word & ~hmm_bits_below(at);

		if (end <= (at | 63))
			gone &= hmm_bits_below(end);
		count += hweight64(gone);
		*word ^= gone;
		hmm_set_del_if(map, zone, HMM_SET_START, at, !*word);
	}
	return count;
}

/*
 * The first live block with @label in the zone of @from, at @from or after.
 * Moves @from past it, or to the next zone in which a block starts; to HMM_NONE
 * if there is no more.
 */
ulong hmm_map_find_label(const struct hmm_map *map, ulong *from, u16 label)
{
	ulong zone = *from >> HMM_ZONE_SHIFT;

	if (!label || map->zones[zone]->labels) {
		for (ulong at = hmm_map_from(map, HMM_SET_START, *from);
		     at != HMM_NONE && at >> HMM_ZONE_SHIFT == zone;
		     at = hmm_map_next(map, HMM_SET_START, at)) {
			if (!hmm_map_test(map, HMM_SET_FREE, at) &&
			    hmm_map_label(map, at) == label) {
				*from = at + 1;
				return at;
			}
		}
	}
	zone = hmm_set_next_zone(map, HMM_SET_START, zone);
	*from = zone == HMM_NONE ? zone : zone << HMM_ZONE_SHIFT;
	return HMM_NONE;
}

static bool zone_valid(const struct hmm_zone *zone)
{
	u64 starts = 0, frees = 0;

	for (u32 i = 0; i < 64; i++) {
		if (zone->frees[i] & ~zone->starts[i])
			return false;
		starts |= (u64)!!zone->starts[i] << i;
		frees |= (u64)!!zone->frees[i] << i;
	}
	return zone->sets[HMM_SET_START] == starts && zone->sets[HMM_SET_FREE] == frees;
}

/* Whether @level has bit @i set in just those sets that are not empty in @below. */
static bool summary_valid(const struct hmm_map *map, u32 level, u32 i, const u64 *below)
{
	for (u32 set = 0; set < HMM_SETS; set++)
		if (!below[set] != !(map->rows[level][i >> 6].sets[set] & hmm_bit(i)))
			return false;
	return true;
}

bool hmm_map_valid(const struct hmm_map *map)
{
	for (u32 i = 0; i <= map->brk >> HMM_ZONE_SHIFT; i++) {
		if (!zone_valid(map->zones[i]) || !summary_valid(map, 0, i, map->zones[i]->sets))
			return false;
		if (hmm_env_yield())
			return true;
	}
	for (u32 level = 1; level < map->depth; level++)
		for (u32 i = 0; i < rows_in(map, level - 1); i++)
			if (!summary_valid(map, level, i, map->rows[level - 1][i].sets))
				return false;
	return true;
}
