// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * What the textbook's search would cost.  The kernel makes no such walk, so it
 * is made here, through the tags and links in the mapping.
 */
#include <string.h>
#include <sys/param.h>

#include "heap.h"
#include "player.h"

struct view {
	const char *base;
	struct hmm_info info;
};

static uint64_t load(const struct view *view, uint64_t offset)
{
	uint64_t wide;
	uint32_t word;

	if (view->info.format.header == 8) {
		memcpy(&wide, view->base + offset, sizeof(wide));
		return wide;
	}
	memcpy(&word, view->base + offset, sizeof(word));
	return word;
}

static uint64_t size_of(const struct view *view, uint64_t block)
{
	const struct hmm_format *format = &view->info.format;

	return (load(view, block) & ~1ULL) +
	       (format->flags & HMM_FORMAT_BLOCK_SIZE ? 0 : format->header + format->footer);
}

static bool is_free(const struct view *view, uint64_t block)
{
	return !(load(view, block) & 1) == !(view->info.format.flags & HMM_FORMAT_FREE_BIT);
}

/* Without links the list is implicit: all blocks, by address. */
static uint64_t first_node(const struct view *view)
{
	return view->info.format.link ? view->info.head : view->info.format.base;
}

static uint64_t next_node(const struct view *view, uint64_t block)
{
	const struct hmm_format *format = &view->info.format;
	uint64_t next = block + size_of(view, block);

	if (format->link)
		next = load(view, block + format->header + format->link) << format->link_shift;
	return next && next < view->info.brk ? next : first_node(view);
}

uint64_t count_visits(const struct hmm *heap, uint64_t request)
{
	const struct view view = { hmm_base(heap), heap_info(heap) };
	const struct hmm_config *config = &view.info.config;
	const struct hmm_format *format = &view.info.format;
	uint64_t nodes = view.info.free.blocks + (format->link ? 0 : view.info.live.blocks);
	uint64_t need, block = first_node(&view);

	if (config->fit == HMM_FIT_WORST || request > config->limit)
		return nodes;
	need = roundup(request + format->header + format->footer, config->align);
	need = MAX(need, format->smallest);

	/* The textbook keeps a pointer to the rover's node, so getting there is free. */
	for (uint64_t i = 0; config->fit == HMM_FIT_NEXT && i < nodes; i++) {
		if (block + size_of(&view, block) > view.info.rover)
			break;
		block = next_node(&view, block);
	}

	for (uint64_t i = 1; i < nodes; i++, block = next_node(&view, block)) {
		uint64_t size = size_of(&view, block);

		if (config->flags & HMM_CONFIG_TOP_LAST && block + size == view.info.brk)
			continue;
		if (is_free(&view, block) &&
		    (config->fit == HMM_FIT_BEST ? size == need : size >= need))
			return i;
	}
	return nodes;
}
