// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The kernel makes no walk of the list, so it is made here, through the tags and links in the
 * mapping.
 */
#include <string.h>
#include <sys/param.h>

#include "heap.h"
#include "visits.h"

/**
 * struct walk - a place in the list
 * @base: the heap's mapping
 * @info: its state
 * @nodes: in the list
 * @walker: gives the order, if the heap's own bytes do not; otherwise NULL
 * @at: the header of the present node
 * @size: its bytes
 * @is_free: false for a live block of an implicit list
 */
struct walk {
	const char *base;
	struct hmm_info info;
	uint64_t nodes;
	struct walker *walker;
	uint64_t at;
	uint64_t size;
	bool is_free;
};

uint64_t load_tag(const void *base, const struct hmm_format *format, uint64_t offset)
{
	uint64_t wide;
	uint32_t word;

	if (format->header == 8) {
		memcpy(&wide, (const char *)base + offset, sizeof(wide));
		return wide;
	}
	memcpy(&word, (const char *)base + offset, sizeof(word));
	return word;
}

static void go_to(struct walk *walk, uint64_t node)
{
	const struct hmm_format *format = &walk->info.format;
	const uint64_t tag = load_tag(walk->base, format, node);

	walk->at = node;
	walk->size = tag & ~1ULL;
	if (!(format->flags & HMM_FORMAT_BLOCK_SIZE))
		walk->size += format->header + format->footer;
	walk->is_free = !(tag & 1) == !(format->flags & HMM_FORMAT_FREE_BIT);
}

/* Without links the list is implicit: all blocks, by address. */
static uint64_t first_node(const struct walk *walk)
{
	return walk->info.format.link || walk->walker ? walk->info.head : walk->info.format.base;
}

/* After the last node comes the first. */
static void advance(struct walk *walk)
{
	const struct hmm_format *format = &walk->info.format;
	uint64_t next = walk->at + walk->size;

	if (walk->walker) {
		const struct hmm_block *block = walker_next(walk->walker);

		next = block ? block->start : 0;
	} else if (format->link) {
		next = load_tag(walk->base, format, walk->at + format->header + format->link);
		next <<= format->link_shift;
	}
	go_to(walk, next && next < walk->info.brk ? next : first_node(walk));
}

static void visit(struct search *search, uint64_t node)
{
	search->nodes[MIN(search->count, SEARCH_KEPT - 1)] = node;
	search->count++;
}

static unsigned int class_of(uint64_t size)
{
	return 63 - __builtin_clzll(size);
}

uint64_t block_need(const struct hmm_info *info, uint64_t request)
{
	const struct hmm_format *format = &info->format;
	uint64_t need;

	if (request > info->config.limit)
		return UINT64_MAX;
	need = roundup(request + format->header + format->footer, info->config.align);
	need = MAX(need, format->smallest);
	return info->config.merge == HMM_MERGE_BUDDY ? 2ULL << class_of(need - 1) : need;
}

static bool is_last_resort(const struct walk *walk)
{
	return walk->info.config.flags & HMM_CONFIG_TOP_LAST &&
	       walk->at + walk->size == walk->info.brk;
}

static void search_in_order(struct walk *walk, uint64_t need, struct search *search)
{
	const uint32_t fit = walk->info.config.fit;

	/* The textbook keeps a pointer to the rover's node, so getting there is free. */
	for (uint64_t i = 0; fit == HMM_FIT_NEXT && i < walk->nodes; i++, advance(walk))
		if (walk->at + walk->size > walk->info.rover)
			break;

	for (uint64_t i = 0; i < walk->nodes; i++, advance(walk)) {
		visit(search, walk->at);
		if (fit == HMM_FIT_WORST || !walk->is_free || is_last_resort(walk))
			continue;
		if (fit == HMM_FIT_BEST ? walk->size == need : walk->size >= need)
			return;
	}
}

/*
 * The textbook has a list for each class.  It searches that of @need, and then takes the head of
 * the lowest list above it, where every block fits.
 */
static void search_by_class(struct walk *walk, uint64_t need, struct search *search)
{
	const unsigned int class = class_of(need);
	uint64_t above = 0, above_size = UINT64_MAX, top = 0;

	for (uint64_t i = 0; i < walk->nodes; i++, advance(walk)) {
		if (!walk->is_free || class_of(walk->size) < class)
			continue;
		if (is_last_resort(walk)) {
			top = walk->at;
		} else if (class_of(walk->size) == class) {
			visit(search, walk->at);
			if (walk->size >= need)
				return;
		} else if (class_of(walk->size) < class_of(above_size)) {
			above = walk->at;
			above_size = walk->size;
		}
	}
	if (above || top)
		visit(search, above ?: top);
}

void search_list(const struct hmm *heap, uint64_t request, bool wants_nodes, struct search *search)
{
	struct walk walk = { .base = hmm_base(heap), .info = heap_info(heap) };
	const struct hmm_config *config = &walk.info.config;
	const uint64_t need = block_need(&walk.info, request);
	const bool has_links = walk.info.format.link;

	walk.nodes = walk.info.free.blocks;
	if (!has_links && config->order == HMM_ORDER_ADDRESS)
		walk.nodes += walk.info.live.blocks;
	search->count = 0;
	if (!walk.nodes || (config->fit == HMM_FIT_WORST && !wants_nodes)) {
		search->count = walk.nodes;
		return;
	}

	if (!has_links && config->order != HMM_ORDER_ADDRESS) {
		walk.walker = xcalloc(1, sizeof(*walk.walker));
		walk.walker->heap = heap;
		advance(&walk);
	} else {
		go_to(&walk, first_node(&walk));
	}
	if (config->fit == HMM_FIT_SEGREGATED)
		search_by_class(&walk, need, search);
	else
		search_in_order(&walk, need, search);
	free(walk.walker);
}
