// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A call changes only the counts of its block's first and last page, so that a block
 * of any size costs the same.  The pages between are looked at once for each sample.
 */
#include <sys/param.h>

#include "array.h"
#include "pages.h"

/* The most that a usual allocator adds to a small block. */
#define BLOCK_OVERHEAD	24

/* glibc maps a block of this size by itself, behind such a header, and unmaps it at its free. */
#define MAPPED_MIN	(128 << 10)
#define MAPPED_HEADER	16

/**
 * struct extent - a block in pages
 * @ends: the numbers of its first and last
 * @bytes: that it has in those; the second is 0 if they are one page
 * @between: how many pages lie between them
 */
struct extent {
	uint64_t ends[2];
	uint32_t bytes[2];
	uint64_t between;
};

/* A block of no bytes holds on to its page like any other. */
static struct extent extent_of(const struct pages *pages, uint64_t address, uint64_t size)
{
	const unsigned int shift = __builtin_ctzll(pages->size);
	const uint64_t end = address + MAX(size, 1);
	const uint64_t first = address >> shift, last = (end - 1) >> shift;

	if (first == last)
		return (struct extent){ { first, last }, .bytes = { end - address } };
	return (struct extent){
		.ends = { first, last },
		.bytes = { ((first + 1) << shift) - address, end - (last << shift) },
		.between = last - first - 1,
	};
}

static uint64_t bit_of(uint64_t page)
{
	return 1ULL << page % GROUP_PAGES;
}

static struct group *find_group(const struct pages *pages, uint64_t number)
{
	uint64_t index;

	return ids_get(&pages->indexes, number, &index) ? pages->groups[index] : NULL;
}

static struct group *get_group(struct pages *pages, uint64_t number)
{
	struct group *group = find_group(pages, number);

	if (group)
		return group;
	group = xcalloc(1, sizeof(*group));
	group->number = number;
	ids_must_put(&pages->indexes, number, pages->count);
	APPEND(pages->groups, pages->count, group);
	return group;
}

static void index_groups(struct pages *pages)
{
	ids_clear(&pages->indexes);
	for (size_t i = 0; i < pages->count; i++)
		ids_must_put(&pages->indexes, pages->groups[i]->number, i);
}

static uint64_t resident_in(const struct pages *pages, const struct group *group)
{
	return pages->is_measured ? group->resident : UINT64_MAX;
}

/*
 * The next group that has pages between the ends of @extent, with those in @mask; start
 * @cursor at 0.  A reservation can span far more groups than there are.
 */
static struct group *next_between(const struct pages *pages, const struct extent *extent,
				  size_t *cursor, uint64_t *mask)
{
	const uint64_t first = extent->ends[0] + 1, last = extent->ends[1] - 1;
	const uint64_t low = first / GROUP_PAGES, high = last / GROUP_PAGES;
	const bool by_number = high - low < pages->count;

	while (extent->between && *cursor < (by_number ? high - low + 1 : pages->count)) {
		struct group *group = by_number ? find_group(pages, low + *cursor) :
						  pages->groups[*cursor];

		++*cursor;
		if (!group || group->number < low || group->number > high)
			continue;
		*mask = UINT64_MAX;
		if (group->number == low)
			*mask &= ~(bit_of(first) - 1);
		if (group->number == high)
			*mask &= bit_of(last) | (bit_of(last) - 1);
		return group;
	}
	return NULL;
}

/* @sign is 1 or -1.  With @leaves, the block is freed and its pages stay the allocator's. */
static void count_edges(struct pages *pages, const struct extent *extent, int sign, bool leaves)
{
	for (int i = 0; i < 2 && extent->bytes[i]; i++) {
		struct group *group = get_group(pages, extent->ends[i] / GROUP_PAGES);
		const uint64_t page = extent->ends[i] % GROUP_PAGES, bit = bit_of(page);

		group->bytes[page] += sign * extent->bytes[i];
		/* The rest of a large block's page is rounding. */
		group->load[page] += sign * (extent->between ? pages->size :
							       extent->bytes[i] + BLOCK_OVERHEAD);
		group->edges = group->bytes[page] ? group->edges | bit : group->edges & ~bit;
		if (leaves)
			group->left |= bit;
	}
}

static void put_larger(struct ids *sizes, uint64_t address, uint64_t size)
{
	uint64_t old = 0;

	ids_take(sizes, address, &old);
	ids_must_put(sizes, address, MAX(size, old));
}

void pages_add_block(struct pages *pages, uint64_t address, uint64_t size)
{
	const struct extent extent = extent_of(pages, address, size);

	count_edges(pages, &extent, 1, false);
	if (extent.between)
		put_larger(&pages->wide, address, size);
}

void pages_remove_block(struct pages *pages, uint64_t address, uint64_t size)
{
	const struct extent extent = extent_of(pages, address, size);
	/* The program may map something of its own there before the next sample. */
	const bool is_unmapped = size >= MAPPED_MIN && address % pages->size == MAPPED_HEADER;
	uint64_t unused;

	count_edges(pages, &extent, -1, !is_unmapped);
	if (!extent.between)
		return;
	ids_take(&pages->wide, address, &unused);
	if (!is_unmapped)
		put_larger(&pages->wide_freed, address, size);
}

void pages_set_resident(struct pages *pages, const struct page_group *news)
{
	struct group *group = get_group(pages, news->address / pages->size / GROUP_PAGES);

	group->resident = news->resident;
	group->is_heap = news->is_heap;
	pages->is_measured = true;
}

/* Mark the pages inside the blocks of @sizes, and return how many there are. */
static uint64_t mark_wide(struct pages *pages, const struct ids *sizes, bool are_live)
{
	uint64_t address, size, mask, count = 0;
	struct group *group;

	for (size_t i = 0; ids_next(sizes, &i, &address, &size);) {
		const struct extent extent = extent_of(pages, address, size);

		for (size_t j = 0; (group = next_between(pages, &extent, &j, &mask));)
			*(are_live ? &group->inside : &group->left) |= mask;
		count += extent.between;
	}
	return count;
}

static void drop_empty_groups(struct pages *pages)
{
	const size_t before = pages->count;

	pages->count = 0;
	for (size_t i = 0; i < before; i++) {
		struct group *group = pages->groups[i];

		group->left &= resident_in(pages, group);
		group->inside = 0;
		if (group->resident | group->edges | group->left)
			pages->groups[pages->count++] = group;
		else
			free(group);
	}
	if (pages->count != before)
		index_groups(pages);
}

/* The resident pages that are the allocator's. */
static uint64_t heap_in(const struct pages *pages, const struct group *group)
{
	const uint64_t known = group->edges | group->inside | group->left;

	return resident_in(pages, group) & (group->is_heap ? UINT64_MAX : known);
}

static bool is_loose(const struct pages *pages, const struct group *group, unsigned int page)
{
	return group->load[page] < pages->size * 2 / 3;
}

static void add_page(const struct pages *pages, const struct group *group, unsigned int page,
		     struct parts *parts)
{
	const uint64_t live = MIN(group->bytes[page], pages->size);

	if (group->inside & bit_of(page)) {
		parts->live += pages->size;
	} else if (live) {
		parts->live += live;
		parts->pinned += pages->size - live;
		if (is_loose(pages, group, page))
			parts->loose += pages->size - live;
	} else {
		parts->kept += pages->size;
	}
}

/* As much of @bytes as there is @room for, which that is then taken from. */
static uint64_t fit(uint64_t bytes, uint64_t *room)
{
	bytes = MIN(bytes, *room);
	*room -= bytes;
	return bytes;
}

struct parts pages_measure(struct pages *pages, uint64_t resident)
{
	struct parts parts = {};
	uint64_t inside;

	mark_wide(pages, &pages->wide_freed, false);
	ids_clear(&pages->wide_freed);
	drop_empty_groups(pages);
	inside = mark_wide(pages, &pages->wide, true);

	for (size_t i = 0; i < pages->count; i++) {
		const struct group *group = pages->groups[i];

		for (uint64_t rest = heap_in(pages, group); rest; rest &= rest - 1)
			add_page(pages, group, __builtin_ctzll(rest), &parts);
		inside -= MIN(inside, (uint64_t)__builtin_popcountll(group->inside));
	}
	if (!pages->is_measured)
		parts.live += inside * pages->size;

	parts.live = fit(parts.live, &resident);
	parts.pinned = fit(parts.pinned, &resident);
	parts.kept = fit(parts.kept, &resident);
	parts.other = resident;
	parts.loose = MIN(parts.loose, parts.pinned);
	return parts;
}

void pages_clear(struct pages *pages)
{
	for (size_t i = 0; i < pages->count; i++)
		free(pages->groups[i]);
	free(pages->groups);
	ids_clear(&pages->indexes);
	ids_clear(&pages->wide);
	ids_clear(&pages->wide_freed);
	*pages = (struct pages){ .size = pages->size };
}

static int by_number(const void *a, const void *b)
{
	const struct group *const *one = a, *const *other = b;

	return COMPARE((*one)->number, (*other)->number);
}

uint64_t pages_number(struct pages *pages)
{
	uint64_t count = 0;

	if (pages->count)
		qsort(pages->groups, pages->count, sizeof(*pages->groups), by_number);
	index_groups(pages);
	for (size_t i = 0; i < pages->count; i++) {
		pages->groups[i]->first = count;
		count += __builtin_popcountll(heap_in(pages, pages->groups[i]));
	}
	return count;
}

void pages_fill_cells(const struct pages *pages, struct parts *cells, uint64_t per_cell)
{
	for (size_t i = 0; i < pages->count; i++) {
		const struct group *group = pages->groups[i];
		uint64_t number = group->first;

		for (uint64_t rest = heap_in(pages, group); rest; rest &= rest - 1)
			add_page(pages, group, __builtin_ctzll(rest), &cells[number++ / per_cell]);
	}
}

struct share pages_share(const struct pages *pages, uint64_t address, uint64_t size)
{
	const struct extent extent = extent_of(pages, address, size);
	const struct group *group;
	struct share share = {};
	uint64_t mask;

	for (int i = 0; i < 2 && extent.bytes[i]; i++) {
		const uint64_t page = extent.ends[i] % GROUP_PAGES;

		group = find_group(pages, extent.ends[i] / GROUP_PAGES);
		if (!group || !(heap_in(pages, group) & group->edges & bit_of(page)))
			continue;
		share.touched += MIN(extent.bytes[i], size);
		share.numbers[i] = group->first +
				   __builtin_popcountll(heap_in(pages, group) & (bit_of(page) - 1));
		if (group->bytes[page] < pages->size && !(group->inside & bit_of(page)))
			share.pins[i] = (double)(pages->size - group->bytes[page]) *
					extent.bytes[i] / group->bytes[page];
		if (is_loose(pages, group, page))
			share.loose += share.pins[i];
	}
	if (!pages->is_measured)
		share.touched = size;
	for (size_t i = 0; pages->is_measured && (group = next_between(pages, &extent, &i, &mask));)
		share.touched += __builtin_popcountll(group->resident & mask) * pages->size;
	return share;
}
