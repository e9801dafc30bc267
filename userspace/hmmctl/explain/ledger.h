/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A recorded process's blocks and pages, as the lines of its recording leave them. */
#ifndef HMMCTL_EXPLAIN_LEDGER_H
#define HMMCTL_EXPLAIN_LEDGER_H

#include "pages.h"
#include "trace/recording.h"

struct live_block {
	uint64_t id, address, size, stack;
};

/**
 * struct moment - the process at one sample
 * @sample: how many have come before
 * @time: in microseconds
 * @calls: so far
 * @allocations: those of them that have made or resized a block
 * @blocks: that are live
 * @requested: bytes in those, resident or not
 * @parts: of its memory
 */
struct moment {
	uint64_t sample, time;
	uint64_t calls, allocations;
	uint64_t blocks, requested;
	struct parts parts;
};

/**
 * struct ledger - all zeroes at first
 * @blocks: the live ones, as many as @now says
 * @room: for so many
 * @indexes: in @blocks, by id
 * @pages: how much of each page the live blocks cover
 * @samples: so far
 * @now: the counts are kept up to date, and the rest is of the latest sample
 */
struct ledger {
	struct live_block *blocks;
	size_t room;
	struct ids indexes;
	struct pages pages;
	uint64_t samples;
	struct moment now;
};

/* False if @line names a block that is not live, or makes one that is; it goes on all the same. */
bool ledger_take(struct ledger *ledger, const struct recording *recording, const struct line *line);

/* For a recording that has no sample: make one up from the blocks alone. */
void ledger_estimate(struct ledger *ledger);

void ledger_clear(struct ledger *ledger);

#endif /* HMMCTL_EXPLAIN_LEDGER_H */
