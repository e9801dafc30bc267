// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A heap's beginning and end, and the changes that move no block. */
#include <linux/log2.h>

#include "internal.h"
#include "list.h"

static void configure(struct hmm_engine *e, struct hmm_env *env, const struct hmm_config *config)
{
	e->env = env;
	e->config = *config;
	e->format = hmm_config_format(config);
	e->shift = ilog2(config->align);
	e->overhead = e->format.header + e->format.footer;
	e->tag_bias = e->format.flags & HMM_FORMAT_BLOCK_SIZE ? 0 : e->overhead;
	e->live_bit = !(e->format.flags & HMM_FORMAT_FREE_BIT);
	e->smallest = e->format.smallest >> e->shift;
	e->limit = (config->limit - e->format.base) >> e->shift;
	hmm_index_init(&e->index, config->order == HMM_ORDER_LIFO, e->smallest);
	hmm_tree_sort(&e->index.tree, config->fit == HMM_FIT_BEST);
}

/* @e is zeroed. */
int hmm_engine_init(struct hmm_engine *e, struct hmm_env *env, const struct hmm_config *config)
{
	struct hmm_map *map = &e->index.map;
	u32 initial;
	int err;

	if (hmm_config_fault(config))
		return -EINVAL;
	configure(e, env, config);
	initial = config->initial >> e->shift;
	err = hmm_env_commit(env, 0, hmm_extent(e, initial)) ?: hmm_map_cover(map, env, initial) ?:
	      hmm_map_prepare(map, env, 0, 0) ?: hmm_reserve_nodes(e, initial);
	if (err)
		return err;

	if (e->format.flags & HMM_FORMAT_SENTINELS) {
		hmm_put(e, e->format.base - 4, HMM_SENTINEL);
		hmm_put(e, e->format.base, HMM_SENTINEL);
	}
	hmm_break_raise(e, initial);
	if (initial) {
		hmm_map_mark(map, HMM_SET_START, 0);
		hmm_free_span(e, 0, initial);
	}
	return 0;
}

static int clone_starts(struct hmm_map *map, struct hmm_env *env, const struct hmm_map *from)
{
	for (u32 at = 0; at != HMM_NONE; at = hmm_set_next(from, HMM_SET_START, at)) {
		u64 starts = hmm_word_at(from, at)->starts;

		if (!starts)
			continue;
		if (hmm_map_prepare(map, env, at, 0) || hmm_env_yield())
			return -ENOMEM;
		hmm_word_at(map, at)->starts = starts;
		hmm_set_add(map, HMM_SET_START, at);
	}
	return 0;
}

/* @e is zeroed, and @env holds a copy of @from's memory.  Every block gets label 0. */
int hmm_engine_clone(struct hmm_engine *e, struct hmm_env *env, const struct hmm_engine *from)
{
	const struct hmm_index *index = &from->index;
	u64 blocks = (u64)from->live_blocks + index->holes;
	u32 brk = index->map.brk;
	int err;

	configure(e, env, &from->config);
	e->index.map.brk = brk;
	e->rover = from->rover;
	e->peak = from->peak;
	e->live_blocks = from->live_blocks;
	e->live_size = from->live_size;
	err = hmm_map_cover(&e->index.map, env, brk) ?:
	      clone_starts(&e->index.map, env, &index->map) ?:
	      hmm_pool_grow(&e->index.pool, env, hmm_index_worst_case(index, blocks, brk));
	if (err)
		return err;

	/* From the back, since LIFO order adds at the front. */
	for (u32 at = hmm_index_last(index); at != HMM_NONE;) {
		struct hmm_hole hole = hmm_index_at(index, at);

		hmm_index_add(&e->index, at, hole.size);
		at = hmm_index_prev(index, hole);
		if (hmm_env_yield())
			return -ENOMEM;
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
	hmm_tree_sort(&e->index.tree, fit == HMM_FIT_BEST);
	return 0;
}

int hmm_engine_relabel(struct hmm_engine *e, const struct hmm_live *block, u16 label)
{
	int err = hmm_map_prepare(&e->index.map, e->env, block->start, label);

	if (!err)
		hmm_map_set_label(&e->index.map, block->start, label);
	return err;
}

/*
 * One short step of a search for the blocks with @label, upwards from granule
 * @from, which becomes HMM_NONE at the end.  True if this step found one.
 */
bool hmm_engine_find_label(const struct hmm_engine *e, u32 *from, u16 label,
			   struct hmm_live *block)
{
	u32 start;

	if (*from >= e->index.map.brk) {
		*from = HMM_NONE;
		return false;
	}
	start = hmm_map_find_label(&e->index.map, from, label);
	return start != HMM_NONE && !hmm_engine_lookup(e, hmm_payload(e, start), block);
}
