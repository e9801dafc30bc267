// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A heap's beginning and end, and the changes that move no block. */
#include <linux/log2.h>
#include <linux/string.h>

#include "engine.h"
#include "list.h"

static struct hmm_shape shape_of(const struct hmm_config *config, const struct hmm_format *format)
{
	const u32 flags = format->flags;

	return (struct hmm_shape){
		.shift = ilog2(config->align),
		.base = format->base,
		.header = format->header,
		.footer = format->footer,
		.link = format->link,
		.link_shift = format->link_shift,
		.tag_bias = flags & HMM_FORMAT_BLOCK_SIZE ? 0 : format->header + format->footer,
		.live_bit = !(flags & HMM_FORMAT_FREE_BIT),
		.smallest = format->smallest / config->align,
		.circular = !!(flags & HMM_FORMAT_CIRCULAR),
		.ranked = config->order != HMM_ORDER_ADDRESS,
		.merge = config->merge,
		.stored = !(config->flags & HMM_CONFIG_NO_STORE),
	};
}

static enum hmm_sorting sorting_for(u32 fit)
{
	if (fit == HMM_FIT_BEST)
		return HMM_BY_SIZE;
	return fit == HMM_FIT_SEGREGATED ? HMM_BY_CLASS : HMM_BY_RANK;
}

static void configure(struct hmm_engine *e, struct hmm_env *env, const struct hmm_config *config)
{
	/* 0, for never, wraps to the highest value. */
	u64 threshold = min(config->trim_at - 1, config->release_at - 1);

	e->env = env;
	e->config = *config;
	e->format = hmm_config_format(config);
	e->shape = shape_of(config, &e->format);
	if (!memcmp(&e->shape, &hmm_word_8, sizeof(e->shape)))
		e->shape_kind = HMM_SHAPE_WORD_8;
	if (!memcmp(&e->shape, &hmm_wide_16, sizeof(e->shape)))
		e->shape_kind = HMM_SHAPE_WIDE_16;
	e->limit = (config->limit - e->shape.base) >> e->shape.shift;
	e->give_back_at = threshold >> e->shape.shift;
	hmm_index_init(&e->index, config, e->shape.smallest);
	hmm_tree_sort(&e->index.tree, sorting_for(config->fit));
}

/* @e is zeroed.  Unless the heap is index-only, @env has its first segment. */
int hmm_engine_init(struct hmm_engine *e, struct hmm_env *env, const struct hmm_config *config)
{
	struct hmm_map *map = &e->index.map;
	ulong initial;

	if (hmm_config_fault(config))
		return -EINVAL;
	configure(e, env, config);
	initial = config->initial >> e->shape.shift;
	if (hmm_map_cover(map, env, initial) || hmm_map_prepare(map, env, 0, 0) ||
	    hmm_reserve_nodes_for(e, initial, 2))
		return -ENOMEM;

	if (e->format.flags & HMM_FORMAT_SENTINELS) {
		hmm_put(env->segments, &e->shape, e->format.base - 4, HMM_SENTINEL);
		hmm_put(env->segments, &e->shape, e->format.base, HMM_SENTINEL);
	}
	hmm_break_raise(e, initial);
	if (initial) {
		hmm_map_mark(map, HMM_SET_START, 0);
		hmm_free_span(e, 0, initial);
	}
	return 0;
}

/* Get all the bookkeeping that a copy of @from needs.  Returns 0 or -EAGAIN. */
static int reserve_for_clone(struct hmm_engine *e, const struct hmm_engine *from)
{
	const u64 blocks = (u64)from->live_blocks + from->index.holes;
	const struct hmm_map *map = &from->index.map;
	int err = hmm_map_cover(&e->index.map, e->env, map->brk);

	for (ulong at = 0; !err && at < map->brk; at += HMM_ZONE_SIZE) {
		if (hmm_zone_at(map, at)->sets[HMM_SET_START])
			err = hmm_map_prepare(&e->index.map, e->env, at, 0);
		hmm_env_yield();
	}
	for (u64 covered = 0; !err && covered <= blocks; covered += HMM_POOL_STEP) {
		err = hmm_index_reserve(&e->index, e->env, min(covered + HMM_POOL_STEP, blocks),
					map->brk);
		hmm_env_yield();
	}
	return err;
}

static void clone_starts(struct hmm_map *map, const struct hmm_map *from)
{
	map->brk = from->brk;
	for (ulong at = 0; at < from->brk; at += HMM_ZONE_SIZE) {
		const struct hmm_zone *zone = hmm_zone_at(from, at);

		if (zone->sets[HMM_SET_START]) {
			memcpy(hmm_zone_at(map, at)->starts, zone->starts, sizeof(zone->starts));
			/* Adding any one word enters the zone in the set's upper levels. */
			hmm_set_add(map, hmm_zone_at(map, at), HMM_SET_START, at);
			hmm_zone_at(map, at)->sets[HMM_SET_START] = zone->sets[HMM_SET_START];
		}
		hmm_env_yield();
	}
}

/**
 * hmm_engine_clone() - copy a heap's index, with label 0 for every block
 * @e: zeroed, or as an attempt that lacked memory has left it
 * @env: the copy's; the caller copies the segments
 * @from: the original, which may change between attempts
 *
 * This goes on if the caller is killed, since the copy may be for its child.
 *
 * Return: 0 or -EAGAIN.
 */
int hmm_engine_clone(struct hmm_engine *e, struct hmm_env *env, struct hmm_engine *from)
{
	const bool fifo = from->config.order == HMM_ORDER_FIFO;
	struct hmm_index *index = &from->index;

	hmm_index_close(index);
	configure(e, env, &from->config);
	if (reserve_for_clone(e, from))
		return -EAGAIN;

	e->rover = from->rover;
	e->peak = from->peak;
	e->live_blocks = from->live_blocks;
	e->live_size = from->live_size;
	clone_starts(&e->index.map, &index->map);

	/* FIFO order adds at the back, so begin with the front; LIFO the other way round. */
	for (ulong at = fifo ? hmm_index_first(index) : hmm_index_last(index); at != HMM_NONE;) {
		struct hmm_hole hole = hmm_index_at(index, at);

		hmm_index_add(&e->index, e->shape.ranked, at, hole.size);
		at = fifo ? hmm_index_next(index, hole) : hmm_index_prev(index, hole);
		hmm_env_yield();
	}
	return 0;
}

/* Frees the bookkeeping.  The segments are the environment's to free. */
void hmm_engine_destroy(struct hmm_engine *e)
{
	hmm_index_destroy(&e->index, e->env);
}

int hmm_engine_set_fit(struct hmm_engine *e, u64 fit)
{
	struct hmm_config config = e->config;

	config.fit = fit;
	if (config.fit != fit || hmm_config_fault(&config))
		return -EINVAL;
	e->config.fit = fit;
	hmm_tree_sort(&e->index.tree, sorting_for(fit));
	return 0;
}

/* Returns 0 or -EAGAIN.  It cannot fail while the block has a label other than 0. */
int hmm_engine_relabel(struct hmm_engine *e, struct hmm_live block, u16 label)
{
	int err = hmm_map_prepare(&e->index.map, e->env, block.start, label);

	if (!err)
		hmm_map_set_label(&e->index.map, block.start, label);
	return err;
}

/*
 * One short step of a search for the blocks with @label, upwards from granule
 * @from, which becomes HMM_NONE at the end.  Returns one, or HMM_NO_BLOCK.
 */
struct hmm_live hmm_engine_find_label(struct hmm_engine *e, ulong *from, u16 label)
{
	ulong start;

	if (*from >= e->index.map.brk) {
		*from = HMM_NONE;
		return HMM_NO_BLOCK;
	}
	hmm_index_close(&e->index);
	start = hmm_map_find_label(&e->index.map, from, label);
	if (start == HMM_NONE)
		return HMM_NO_BLOCK;
	return (struct hmm_live){ start, hmm_map_size(&e->index.map, start) };
}
