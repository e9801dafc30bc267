/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The work of one hmmctl compare. */
#ifndef HMMCTL_COMPARISON_H
#define HMMCTL_COMPARISON_H

#include "result.h"

/**
 * struct comparison - what is compared, and how it has done
 * @designs: hmm's
 * @allocators: the real ones
 * @allocator_count: how many
 * @spools: the traces
 * @spool_count: how many
 * @table: for each trace, a row for each design and then for each allocator; after several
 *	traces, as many rows again with the means
 * @results: one for each row that is not a mean
 */
struct comparison {
	struct designs designs;
	struct allocator *allocators;
	size_t allocator_count;
	struct spool *spools;
	size_t spool_count;
	struct table table;
	struct result *results;
};

static inline size_t rows_per_trace(const struct comparison *comparison)
{
	return comparison->designs.count + comparison->allocator_count;
}

/* Fill in @table and @results.  @match has all that the rows share.  Returns an exit status. */
int comparison_play(struct comparison *comparison, const struct match *match);

/* After that: why the rows of a full recording are far from its real peak, to be freed; or NULL. */
char *comparison_gap(const struct comparison *comparison, size_t trace);

/* Frees all but the table. */
void comparison_end(struct comparison *comparison);

#endif /* HMMCTL_COMPARISON_H */
