/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The pages of a recorded process: which are resident, and how much of each is in blocks. */
#ifndef HMMCTL_EXPLAIN_PAGES_H
#define HMMCTL_EXPLAIN_PAGES_H

#include "trace/ids.h"
#include "trace/line.h"

/**
 * struct group - GROUP_PAGES pages; the masks have a bit for each
 * @number: its address over its size
 * @resident: as the recording last said
 * @is_heap: the recording has said that all of those are the allocator's
 * @left: a block has been freed from it, and it has been resident ever since
 * @edges: a live block starts or ends in it
 * @inside: it lies wholly inside a live block; valid after pages_measure()
 * @first: pages of the heap in the groups before this one; valid after pages_number()
 * @bytes: that the blocks of @edges have in each page
 * @load: the same, with what an allocator may well add to each block
 */
struct group {
	uint64_t number;
	uint64_t resident;
	bool is_heap;
	uint64_t left, edges, inside;
	uint64_t first;
	uint32_t bytes[GROUP_PAGES];
	uint32_t load[GROUP_PAGES];
};

/**
 * struct pages - those of one program; set @size, and zero the rest
 * @size: of a page
 * @is_measured: the recording says which are resident; until it does, all are taken to be
 * @groups: those that have a block's edge or a resident page
 * @count: how many
 * @indexes: in @groups, by number
 * @wide: the size by address of the live blocks that have whole pages inside
 * @wide_freed: likewise for those that have been freed since the latest sample
 */
struct pages {
	uint64_t size;
	bool is_measured;
	struct group **groups;
	size_t count;
	struct ids indexes, wide, wide_freed;
};

/**
 * struct parts - resident bytes at one moment
 * @live: in blocks
 * @pinned: the rest of the pages that those lie in
 * @kept: in free pages of the allocator's
 * @other: all else
 * @loose: those of @pinned in pages that are far emptier than headers and rounding explain
 */
struct parts {
	uint64_t live, pinned, kept, other;
	uint64_t loose;
};

static inline uint64_t parts_total(const struct parts *parts)
{
	return parts->live + parts->pinned + parts->kept + parts->other;
}

void pages_add_block(struct pages *pages, uint64_t address, uint64_t size);
void pages_remove_block(struct pages *pages, uint64_t address, uint64_t size);
void pages_set_resident(struct pages *pages, const struct page_group *group);

/* Split the @resident bytes of a sample. */
struct parts pages_measure(struct pages *pages, uint64_t resident);

/* Empty it, but for its size. */
void pages_clear(struct pages *pages);

/* The rest is about the moment of the latest pages_measure(). */

/* Number the resident pages of the heap in the order of their addresses.  Returns their count. */
uint64_t pages_number(struct pages *pages);

/* Add the parts of each such page to the one of @cells that its number over @per_cell names. */
void pages_fill_cells(const struct pages *pages, struct parts *cells, uint64_t per_cell);

/**
 * struct share - what one block has of the resident pages
 * @touched: its own bytes in them
 * @pins: its share of the rest of its first page, and of its last
 * @loose: as much of that as is in loose pages
 * @numbers: of those two, from pages_number()
 */
struct share {
	uint64_t touched;
	double pins[2];
	double loose;
	uint64_t numbers[2];
};

struct share pages_share(const struct pages *pages, uint64_t address, uint64_t size);

#endif /* HMMCTL_EXPLAIN_PAGES_H */
