// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <stdlib.h>

#include "model.h"

#define for_each_link(link, m) \
	for (struct model_node **link = &(m)->head; *link; link = &(*link)->next)

static const struct span null;

static uint64_t up(uint64_t n, uint64_t unit)
{
	return (n + unit - 1) / unit * unit;
}

static uint64_t end_of(struct span span)
{
	return span.start + span.size;
}

static uint64_t step_of(const struct model *m)
{
	return m->config.grow_step ?: m->config.align;
}

static void unlink_node(struct model_node **link)
{
	struct model_node *node = *link;

	*link = node->next;
	free(node);
}

static bool merges_with(const struct model *m, struct span block, struct span other)
{
	if (m->config.merge == HMM_MERGE_BUDDY)
		return other.size == block.size &&
		       other.start - m->base == ((block.start - m->base) ^ block.size);
	return m->config.merge == HMM_MERGE_NEIGHBOURS &&
	       (end_of(other) == block.start || end_of(block) == other.start);
}

/* Free without a trim. */
static void merge(struct model *m, struct span span)
{
	struct model_node *node = malloc(sizeof(*node)), **link = &m->head;

	while (*link) {
		struct span other = (*link)->span;

		if (merges_with(m, span, other)) {
			span.start = other.start < span.start ? other.start : span.start;
			span.size += other.size;
			unlink_node(link);
			/* The larger block's buddy may have been passed. */
			if (m->config.merge == HMM_MERGE_BUDDY)
				link = &m->head;
			continue;
		}
		if (m->config.order == HMM_ORDER_ADDRESS && other.start > span.start)
			break;
		link = &(*link)->next;
	}
	if (m->config.order == HMM_ORDER_LIFO)
		link = &m->head;
	if (!node)
		abort();
	*node = (struct model_node){ span, *link };
	*link = node;
}

void model_init(struct model *m, const struct hmm_config *config)
{
	bool wide = config->layout == HMM_LAYOUT_WIDE;

	*m = (struct model){ .config = *config, .header = wide ? 8 : 4, .base = 1 };
	if (config->layout == HMM_LAYOUT_TAGGED || config->layout == HMM_LAYOUT_TAGGED_LINKED)
		m->footer = 4;
	m->smallest = up(m->header + m->footer + (wide ? 16 : 8), config->align);
	while ((m->base + m->header) % config->align)
		m->base++;
	m->rover = m->base;
	m->brk = m->base + config->initial;
	if (config->initial)
		merge(m, (struct span){ m->base, config->initial });
}

void model_destroy(struct model *m)
{
	while (m->head)
		unlink_node(&m->head);
}

static struct model_node **top_of(struct model *m)
{
	for_each_link(link, m)
		if (end_of((*link)->span) == m->brk)
			return link;
	return NULL;
}

static int class_of(struct span span)
{
	return 63 - __builtin_clzll(span.size);
}

static struct model_node **fit(struct model *m, uint64_t need)
{
	struct model_node **chosen = NULL, **fallback = NULL, **last_resort = NULL;

	for_each_link(link, m) {
		struct span span = (*link)->span;

		if (span.size < need)
			continue;
		if (m->config.flags & HMM_CONFIG_TOP_LAST && end_of(span) == m->brk) {
			last_resort = link;
		} else if (m->config.fit == HMM_FIT_FIRST) {
			return link;
		} else if (m->config.fit == HMM_FIT_NEXT) {
			if (end_of(span) > m->rover)
				return link;
			fallback = fallback ?: link;
		} else if (m->config.fit == HMM_FIT_SEGREGATED) {
			if (!chosen || class_of(span) < class_of((*chosen)->span))
				chosen = link;
		} else if (!chosen || (m->config.fit == HMM_FIT_BEST ?
					       span.size < (*chosen)->span.size :
					       span.size > (*chosen)->span.size)) {
			chosen = link;
		}
	}
	return chosen ?: fallback ?: last_resort;
}

static uint64_t padding(const struct model *m, uint64_t start, uint64_t align)
{
	uint64_t pad = align ? up(start + m->header, align) - m->header - start : 0;

	while (pad && pad < m->smallest)
		pad += align;
	return pad;
}

static bool holds(const struct model *m, struct model_node **link, uint64_t need, uint64_t align)
{
	return link && (*link)->span.size >= need + padding(m, (*link)->span.start, align);
}

static struct span split(const struct model *m, struct span from, uint64_t need, uint64_t align,
			 bool high)
{
	struct span block = { from.start + padding(m, from.start, align), need };

	if (high && !align && from.size - need >= m->smallest)
		block.start = end_of(from) - need;
	if (end_of(from) - end_of(block) < m->smallest)
		block.size = end_of(from) - block.start;
	return block;
}

static struct span take(struct model *m, struct model_node **link, uint64_t need, uint64_t align,
			bool high)
{
	struct span from = (*link)->span, block = split(m, from, need, align, high);
	struct span tail = { end_of(block), end_of(from) - end_of(block) };

	if (block.start > from.start) {
		(*link)->span.size = block.start - from.start;
		if (tail.size)
			merge(m, tail);
	} else if (tail.size) {
		(*link)->span = tail;
	} else {
		unlink_node(link);
	}
	return block;
}

static struct span grow(struct model *m, uint64_t need, uint64_t request, uint64_t align,
			bool high, bool extend)
{
	struct model_node **top = extend ? top_of(m) : NULL;
	uint64_t start = top ? (*top)->span.start : m->brk;
	uint64_t least = start + padding(m, start, align) + need - m->brk;
	uint64_t room = (m->config.limit - m->brk) / m->config.align * m->config.align;
	uint64_t wish = request * m->config.grow_factor;
	struct span span = { m->brk, wish > room ? room : wish }, block;

	span.size = up(span.size > least ? span.size : least, step_of(m));
	if (span.size > room)
		span.size = room;
	if (span.size < least)
		return null;

	m->brk += span.size;
	if (top) {
		(*top)->span.size += span.size;
		return take(m, top, need, align, high);
	}
	block = split(m, span, need, align, high);
	if (block.start > span.start)
		merge(m, (struct span){ span.start, block.start - span.start });
	if (end_of(block) < m->brk)
		merge(m, (struct span){ end_of(block), m->brk - end_of(block) });
	return block;
}

static uint64_t need_for(const struct model *m, uint64_t request)
{
	uint64_t need = up(request + m->header + m->footer, m->config.align);

	need = need < m->smallest ? m->smallest : need;
	while (m->config.merge == HMM_MERGE_BUDDY && need & (need - 1))
		need += need & -need;
	return need;
}

/* It may leave the break raised when it fails. */
static struct span try_buddy(struct model *m, uint64_t need)
{
	struct model_node **link;
	struct span block;

	while (!(link = fit(m, need))) {
		const uint64_t place = m->brk - m->base;

		block = (struct span){ m->brk, place % need ? place & -place : need };
		if (end_of(block) > m->config.limit)
			return null;
		m->brk += block.size;
		if (block.size == need)
			return block;
		merge(m, block);
	}
	block = (*link)->span;
	unlink_node(link);
	while (block.size > need) {
		block.size /= 2;
		merge(m, (struct span){ end_of(block), block.size });
	}
	return block;
}

/* Growth is tried on a copy first, since a request that fails must change nothing. */
static struct span place_buddy(struct model *m, uint64_t need)
{
	struct model copy = *m;
	bool possible;

	if (fit(m, need))
		return try_buddy(m, need);
	copy.head = NULL;
	for_each_link(link, m)
		merge(&copy, (*link)->span);
	possible = try_buddy(&copy, need).size;
	model_destroy(&copy);
	return possible ? try_buddy(m, need) : null;
}

static struct span place(struct model *m, uint64_t request, uint64_t align)
{
	bool high = m->config.split == HMM_SPLIT_HIGH;
	uint64_t need = need_for(m, request);
	struct model_node **link = fit(m, need), **lowest = NULL;
	struct span block;

	if (link && !holds(m, link, need, align))
		link = fit(m, need + align + m->smallest - m->config.align) ?: top_of(m);
	if (holds(m, link, need, align))
		return take(m, link, need, align, high);

	block = grow(m, need, request, align, high, m->config.flags & HMM_CONFIG_EXTEND);
	if (block.size)
		return block;
	for_each_link(each, m)
		if (holds(m, each, need, align) &&
		    (!lowest || (*each)->span.start < (*lowest)->span.start))
			lowest = each;
	return lowest ? take(m, lowest, need, align, high) :
			grow(m, need, request, align, high, true);
}

struct span model_alloc(struct model *m, uint64_t request, uint64_t align)
{
	struct span block;

	if (request > m->config.limit)
		return null;
	if (m->config.merge != HMM_MERGE_BUDDY)
		block = place(m, request, align > m->config.align ? align : 0);
	else
		block = align > m->config.align ? null : place_buddy(m, need_for(m, request));
	if (block.size)
		m->rover = end_of(block);
	return block;
}

void model_trim(struct model *m)
{
	struct model_node **top = m->config.merge == HMM_MERGE_BUDDY ? NULL : top_of(m);
	uint64_t size = top ? (*top)->span.size : 0, step = step_of(m);
	uint64_t above_initial = m->brk - m->base - m->config.initial;

	for (uint64_t fall = (size < above_initial ? size : above_initial) / step * step; fall;
	     fall -= step) {
		if (fall == size || size - fall >= m->smallest) {
			m->brk -= fall;
			(*top)->span.size -= fall;
			if (fall == size)
				unlink_node(top);
			return;
		}
	}
}

void model_free(struct model *m, struct span block)
{
	struct model_node **top;

	merge(m, block);
	top = m->config.trim_at ? top_of(m) : NULL;
	if (top && (*top)->span.size >= m->config.trim_at)
		model_trim(m);
}

static struct span in_place(struct model *m, struct span block, uint64_t need, uint64_t request)
{
	struct model_node **next = NULL;
	struct span extra = null;

	if (need <= block.size) {
		if (block.size - need < m->smallest)
			return block;
		model_free(m, (struct span){ block.start + need, block.size - need });
		return (struct span){ block.start, need };
	}

	for_each_link(link, m)
		if ((*link)->span.start == end_of(block))
			next = link;
	if (holds(m, next, need - block.size, 0))
		extra = take(m, next, need - block.size, 0, false);
	else if (end_of(next ? (*next)->span : block) == m->brk)
		extra = grow(m, need - block.size, request, 0, false, true);
	return extra.size ? (struct span){ block.start, block.size + extra.size } : null;
}

struct span model_realloc(struct model *m, struct span block, uint64_t request)
{
	struct span new = null;

	if (request > m->config.limit)
		return null;
	if (m->config.realloc == HMM_REALLOC_IN_PLACE)
		new = in_place(m, block, need_for(m, request), request);
	else if (need_for(m, request) <= block.size)
		new = block;
	if (new.size)
		return new;

	new = model_alloc(m, request, 0);
	if (new.size)
		model_free(m, block);
	return new;
}
