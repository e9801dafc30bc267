/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The pages that a design touches: those that hold a byte of a payload or of a tag.  A page
 * counts from its first use until the break falls below it, as it would for a malloc that
 * uses brk().  The heap is index-only, so they are worked out from where the module puts blocks.
 */
#ifndef HMMCTL_FOOTPRINT_H
#define HMMCTL_FOOTPRINT_H

#include "replay/player.h"

/**
 * struct footprint - the touched pages of a player's heap
 * @page_shift: log2 of the bytes in a page
 * @map: a bit for each page
 * @words: the length of @map
 * @pages: bits that are set
 * @peak: the most that were, in bytes
 * @brk: the heap's break
 */
struct footprint {
	unsigned int page_shift;
	uint64_t *map;
	size_t words;
	uint64_t pages;
	uint64_t peak;
	uint64_t brk;
};

void footprint_start(struct footprint *footprint, const struct player *player);

/* Call with all changes, in order.  @player must follow the break. */
void footprint_add(struct footprint *footprint, const struct player *player,
		   const struct change *changes, size_t count);
void footprint_end(struct footprint *footprint);

#endif /* HMMCTL_FOOTPRINT_H */
