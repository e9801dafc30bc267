/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Blocks added up by the line of the program that has asked for them. */
#ifndef HMMCTL_EXPLAIN_SITES_H
#define HMMCTL_EXPLAIN_SITES_H

#include "ledger.h"

#define CALLER_FRAMES	4

/**
 * struct tally - some blocks
 * @blocks: how many
 * @live: the bytes that they have asked for
 * @touched: those that are resident
 * @pins: their shares of the pinned bytes
 * @loose: and of the loose ones
 */
struct tally {
	uint64_t blocks, live, touched;
	double pins, loose;
};

enum site_order {
	BY_PINS,
	BY_LIVE,
};

/**
 * struct caller - one way in which a site is reached
 * @tally: of the blocks that have come this way
 * @frames: the nearest calls, with NULL after the last
 */
struct caller {
	struct tally tally;
	const struct frame *frames[CALLER_FRAMES + 1];
};

/**
 * struct site - the first frame of a stack that is the program's own
 * @tally: of its blocks
 * @frame: NULL for blocks that have no stack
 * @callers: in the order of the sites
 * @caller_count: how many
 */
struct site {
	struct tally tally;
	const struct frame *frame;
	struct caller *callers;
	size_t caller_count;
};

/**
 * struct sites - those of all live blocks
 * @list: sorted
 * @count: how many
 * @by_stack: the tally of each stack, by its id
 * @stack_count: one more than the highest id
 */
struct sites {
	struct site *list;
	size_t count;
	struct tally *by_stack;
	size_t stack_count;
};

/* The names stay those of @recording.  BY_LIVE leaves out the pages, and so the pins. */
void sites_gather(struct sites *sites, const struct ledger *ledger,
		  const struct recording *recording, enum site_order order);
void sites_clear(struct sites *sites);

/* Whether the stack with this @id belongs to @site. */
bool site_has_stack(const struct site *site, const struct recording *recording, uint64_t id);

/* The frames of @stack without those that have started the program or its thread. */
size_t stack_depth(const struct recording *recording, const struct frame_stack *stack);

/* As in "frag.c:13 (remember)", and safe for a terminal.  The caller frees it. */
char *frame_label(const struct frame *frame);

/* A copy of @name with a question mark for each control character, or byte in @banned. */
char *printable(const char *name, const char *banned);

#endif /* HMMCTL_EXPLAIN_SITES_H */
