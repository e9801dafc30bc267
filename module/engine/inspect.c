// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Looking at a heap: its figures, its blocks, and its damage. */
#include "engine.h"
#include "tags.h"

/* Fills in the fields that the engine knows. */
void hmm_engine_info(struct hmm_engine *e, struct hmm_info *info)
{
	struct hmm_index *index = &e->index;
	ulong largest;

	hmm_index_close(index);
	largest = hmm_index_largest_filed(index);
	info->config = e->config;
	info->format = e->format;
	info->head = hmm_link_target(&e->shape, hmm_index_first(index));
	info->rover = hmm_offset_of(&e->shape, e->rover);
	info->brk = hmm_engine_break(e);
	info->peak_brk = hmm_offset_of(&e->shape, e->peak);
	info->largest_free = hmm_bytes(&e->shape, max(largest, index->top.size));
	info->free.blocks = index->holes;
	info->free.bytes = hmm_bytes(&e->shape, index->map.brk - e->live_size);
	info->live.blocks = e->live_blocks;
	info->live.bytes = hmm_bytes(&e->shape, e->live_size);
	info->damaged = e->damaged;
}

/* A live block's owner is its label. */
static struct hmm_block describe(const struct hmm_engine *e, ulong start)
{
	const struct hmm_index *index = &e->index;
	ulong prev, next, size = hmm_map_size(&index->map, start);
	struct hmm_block block = { .start = hmm_offset_of(&e->shape, start),
				   .size = hmm_bytes(&e->shape, size) };
	struct hmm_hole hole;

	if (!hmm_map_test(&index->map, HMM_SET_FREE, start)) {
		block.owner = hmm_map_label(&index->map, start);
		return block;
	}

	hole = hmm_index_at(index, start);
	prev = hmm_index_prev(index, hole);
	next = hmm_index_next(index, hole);
	if (e->format.flags & HMM_FORMAT_CIRCULAR) {
		prev = prev == HMM_NONE ? hmm_index_last(index) : prev;
		next = next == HMM_NONE ? hmm_index_first(index) : next;
	}
	block.prev = hmm_link_target(&e->shape, prev);
	block.next = hmm_link_target(&e->shape, next);
	block.flags = HMM_BLOCK_FREE;
	return block;
}

/* @cursor, which may be any value, is the lowest rank or granule still to come. */
u32 hmm_engine_walk(struct hmm_engine *e, u32 flags, u64 *cursor, struct hmm_block *blocks,
		    u32 room)
{
	u32 count;

	hmm_index_close(&e->index);
	for (count = 0; count < room; count++) {
		struct hmm_hole at = {};

		if (flags & HMM_WALK_ALL)
			at.start = hmm_map_from(&e->index.map, HMM_SET_START, *cursor);
		else
			at = hmm_index_from(&e->index, *cursor);
		if (at.start == HMM_NONE)
			break;
		blocks[count] = describe(e, at.start);
		*cursor = hmm_hole_rank(at) + 1;
	}
	return count;
}

struct checker {
	const struct hmm_engine *e;
	struct hmm_check_args *args;
	struct hmm_damage *damage;
	u32 room;
};

static void compare(struct checker *c, u32 tag, u64 offset, u64 expected)
{
	u64 found;

	/* A tag that has no memory yet cannot have been overwritten. */
	if (!hmm_env_has(c->e->env, offset))
		return;
	found = hmm_get(c->e, &c->e->shape, offset);
	if (found == expected)
		return;
	c->args->damaged++;
	if (offset >= c->args->from && c->args->count < c->room)
		c->damage[c->args->count++] = (struct hmm_damage){
			.offset = offset, .expected = expected, .found = found, .tag = tag
		};
}

static void compare_block(struct checker *c, const struct hmm_block *block)
{
	const struct hmm_format *format = &c->e->format;
	bool is_free = block->flags & HMM_BLOCK_FREE;
	u64 value = hmm_tag_value(&c->e->shape, block->size >> c->e->shape.shift, is_free);
	u64 links = block->start + format->header;

	compare(c, HMM_TAG_HEADER, block->start, value);
	if (is_free && format->link) {
		compare(c, HMM_TAG_PREV, links, block->prev >> format->link_shift);
		compare(c, HMM_TAG_NEXT, links + format->link, block->next >> format->link_shift);
	}
	if (format->footer)
		compare(c, HMM_TAG_FOOTER, block->start + block->size - format->footer, value);
}

/* As HMM_IOC_CHECK, with @damage in place of @args->records. */
int hmm_engine_check(struct hmm_engine *e, struct hmm_check_args *args,
		     struct hmm_damage *damage)
{
	const struct hmm_index *index = &e->index;
	struct checker c = { .e = e, .args = args, .damage = damage, .room = args->count };
	bool sentinels = e->format.flags & HMM_FORMAT_SENTINELS;
	ulong live_blocks = 0, live_size = 0;

	args->count = 0;
	args->damaged = 0;
	hmm_index_close(&e->index);
	if (!hmm_index_valid(index))
		return -EUCLEAN;

	if (sentinels)
		compare(&c, HMM_TAG_SENTINEL, e->format.base - 4, HMM_SENTINEL);
	for (ulong size, at = 0; at < index->map.brk; at += size) {
		struct hmm_block block = describe(e, at);

		size = block.size >> e->shape.shift;
		if (size < e->shape.smallest || !hmm_map_test(&index->map, HMM_SET_START, at))
			return -EUCLEAN;
		if (!(block.flags & HMM_BLOCK_FREE)) {
			live_blocks++;
			live_size += size;
		}
		compare_block(&c, &block);
		if (hmm_env_yield())
			return -EINTR;
	}
	if (sentinels)
		compare(&c, HMM_TAG_SENTINEL, hmm_engine_break(e), HMM_SENTINEL);

	if (live_blocks != e->live_blocks || live_size != e->live_size ||
	    index->pool.capacity <
		    hmm_index_worst_case(index, (u64)live_blocks + index->holes, index->map.brk))
		return -EUCLEAN;
	return 0;
}
