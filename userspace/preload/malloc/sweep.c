// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The kernel frees a strip of blocks that lie side by side for about the cost of
 * one.  Blocks are cached in the order in which they were freed, so finding the
 * strips takes two passes.  The first writes a note in each block that is leaving.
 * The second starts a strip at each that does not follow another with a note.
 */
#include "blocks.h"
#include "marks.h"
#include "pages.h"
#include "sweep.h"

/**
 * struct note - in a block that is leaving
 * @link: sealed as if for the block's complement, so no block in a cache has such a link
 * @size: of the block; 0 once it has gone
 * @seal: of @size
 */
struct note {
	struct link link;
	uint32_t size;
	uint32_t seal;
};

/* The head of their chain. */
static uint32_t leaving;

static uint32_t seal_of(uint32_t block, uint32_t size)
{
	return (block + (size << 16)) * SEAL;
}

void sweep_add(struct chain chain)
{
	while (chain.head) {
		const size_t block = chain_pop(&chain);
		struct note *note = payload_of(block);

		note->size = marks_checked_size(block, "free");
		note->seal = seal_of(block, note->size);
		link_write(&note->link, ~block, leaving);
		leaving = block;
	}
}

/* The size of @block, if it is leaving and has not yet gone; otherwise 0. */
static __always_inline size_t noted_size(size_t block)
{
	const struct note *note = payload_of(block);
	uint32_t size;

	if (mark_of(block) != HMM_MARK_CACHED || !link_is_sealed(&note->link, ~block))
		return 0;
	size = note->size;
	return note->seal == seal_of(block, size) && has_class(size) ? size : 0;
}

/* The memory will be another block's, where the note must not be found again. */
static __always_inline void take(size_t block, size_t size)
{
	struct note *note = payload_of(block);

	note->size = 0;
	note->seal = 0;
	marks_remove(block, size);
}

/* Free the leaving blocks that lie side by side from @first, which has this @size, on. */
static void put_strip(size_t first, size_t size)
{
	size_t end = first;

	while (size) {
		const size_t from = end - 1, chunk_end = from - from % CHUNK + CHUNK;
		int blocks = 0;

		/* Those within one chunk are dropped together. */
		do {
			take(end, size);
			end += size;
			blocks++;
			size = noted_size(end);
		} while (size && end + size <= chunk_end);
		pages_share(from, 1 - blocks);
		pages_drop(from, end, false);
	}
	blocks_put_strip(first, end);
}

size_t sweep(void)
{
	size_t strips = 0;

	while (leaving) {
		const size_t block = leaving;
		const struct link *link = payload_of(block);
		size_t before, size;

		if (unlikely(!link_is_sealed(link, ~block))) {
			leaving = 0;
			chain_broken(block);
			break;
		}
		leaving = link->next;
		size = noted_size(block);
		before = size ? short_block_before(block) : 0;
		if (size && !(before && noted_size(before))) {
			put_strip(block, size);
			strips++;
		}
	}
	blocks_flush();
	return strips;
}
