// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "footprint.h"

/* No footer, header and two links together are longer. */
#define TAGS_REACH 24

/* Set or clear the bits of the pages from @page up to @end. */
static void mark(struct footprint *f, uint64_t page, uint64_t end, bool touched)
{
	if (end > 64 * f->words) {
		const size_t words = 2 * howmany(end, 64);

		f->map = xreallocarray(f->map, words, sizeof(*f->map));
		memset(f->map + f->words, 0, (words - f->words) * sizeof(*f->map));
		f->words = words;
	}
	while (page < end) {
		const uint64_t count = MIN(end - page, 64 - page % 64);
		const uint64_t bits = UINT64_MAX >> (64 - count) << page % 64;
		uint64_t *word = &f->map[page / 64];

		if (touched && (bits & ~*word))
			f->pages += __builtin_popcountll(bits & ~*word);
		else if (!touched)
			f->pages -= __builtin_popcountll(bits & *word);
		*word = touched ? *word | bits : *word & ~bits;
		page += count;
	}
	f->peak = MAX(f->peak, f->pages << f->page_shift);
}

/* The number of pages that start below @offset. */
static uint64_t pages_below(const struct footprint *f, uint64_t offset)
{
	return offset ? ((offset - 1) >> f->page_shift) + 1 : 0;
}

static inline bool is_touched(const struct footprint *f, uint64_t page)
{
	return page / 64 < f->words && f->map[page / 64] >> page % 64 & 1;
}

static inline void touch(struct footprint *f, uint64_t from, uint64_t to)
{
	const uint64_t page = from >> f->page_shift, last = (to - 1) >> f->page_shift;

	if (from < to && (page != last || !is_touched(f, page)))
		mark(f, page, last + 1, true);
}

static uint64_t sentinel_size(const struct hmm_format *format)
{
	return format->flags & HMM_FORMAT_SENTINELS ? 4 : 0;
}

/*
 * The tags where one block ends and the next starts: a footer, and then a header, or at the break
 * a sentinel.  The links count too, since a live block has its payload in their place.
 */
static inline void touch_boundary(struct footprint *f, const struct hmm_format *format,
				  uint64_t at)
{
	const uint64_t after = at < f->brk ? format->header + 2 * format->link :
					     sentinel_size(format);

	touch(f, at - format->footer, at + after);
}

/* A block was cut out by halving, so at each larger size it has a buddy that starts with tags. */
static void touch_buddies(struct footprint *f, const struct hmm_format *format, uint64_t start,
			  uint64_t size)
{
	for (; size < f->brk; size *= 2) {
		const uint64_t buddy = format->base + (((start - format->base) & -size) ^ size);

		if (buddy < f->brk)
			touch_boundary(f, format, buddy);
	}
}

/* To reach a place for the block at @start, the break has left free blocks of rising size. */
static void touch_spans(struct footprint *f, const struct hmm_format *format, uint64_t old_brk,
			uint64_t start)
{
	for (uint64_t at = old_brk - format->base; at && format->base + at < start; at += at & -at)
		touch_boundary(f, format, format->base + at);
}

void footprint_start(struct footprint *f, const struct player *player)
{
	*f = (struct footprint){
		.page_shift = __builtin_ctz(getpagesize()),
		.brk = player->brk.at,
	};
	touch_boundary(f, &player->format, player->format.base);
	touch_boundary(f, &player->format, f->brk);
}

static void follow_break(struct footprint *f, const struct hmm_format *format,
			 const struct change *change)
{
	const struct slot *block = &change->after;
	const uint64_t old_brk = f->brk;

	/* A realloc copies before it frees the old block, which may lower the break. */
	if (change->before.size)
		touch(f, block->offset, block->offset + MIN(block->size, change->before.size));
	f->brk = change->brk;
	if (f->brk < old_brk)
		mark(f, pages_below(f, f->brk + sentinel_size(format)),
		     pages_below(f, old_brk + sentinel_size(format)), false);
	touch_boundary(f, format, f->brk);
	if (block->offset > old_brk + format->header)
		touch_boundary(f, format, old_brk);
}

static void add_block(struct footprint *f, const struct player *player, const struct slot *block,
		      uint64_t old_brk)
{
	const struct hmm_format *format = &player->format;
	const uint64_t start = block->offset - format->header;
	const uint64_t end = block->offset + block->usable + format->footer;

	touch(f, start - format->footer, block->offset + MAX(block->size, 2 * format->link));
	touch_boundary(f, format, end);
	if (player->config.merge == HMM_MERGE_BUDDY) {
		touch_spans(f, format, old_brk, start);
		touch_buddies(f, format, start, end - start);
	}
}

/* Most blocks lie, with all tags around them, well inside a page that is touched already. */
static inline bool is_inside_touched(const struct footprint *f, const struct slot *block)
{
	const uint64_t page = (block->offset - TAGS_REACH) >> f->page_shift;

	return page == (block->offset + block->usable + TAGS_REACH) >> f->page_shift &&
	       is_touched(f, page);
}

void footprint_add(struct footprint *f, const struct player *player, const struct change *changes,
		   size_t count)
{
	const bool has_buddies = player->config.merge == HMM_MERGE_BUDDY;

	for (const struct change *change = changes; change < changes + count; change++) {
		const uint64_t old_brk = f->brk;

		if (change->brk != old_brk)
			follow_break(f, &player->format, change);
		if (change->after.offset && (has_buddies || !is_inside_touched(f, &change->after)))
			add_block(f, player, &change->after, old_brk);
	}
}

void footprint_end(struct footprint *f)
{
	free(f->map);
}
