/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* How a design, or a real allocator, has done on one trace. */
#ifndef HMMCTL_RESULT_H
#define HMMCTL_RESULT_H

#include "allocator.h"
#include "designs.h"
#include "replay/spool.h"
#include "replay/timeline.h"

/**
 * struct peak_parts - a design's peak break, as it was used when most bytes were live
 * @requested: by the trace
 * @overhead: the live blocks' tags and padding, and the bytes before the first block
 * @holes: free blocks below the highest live one
 * @unused: from there up to the peak break
 */
struct peak_parts {
	uint64_t requested;
	uint64_t overhead;
	uint64_t holes;
	uint64_t unused;
};

/**
 * struct result - all that is known beside the row of the table
 * @verdict: one word; "ok" if all went well
 * @line: of the trace, where things went wrong; or 0
 * @reason: the same in a sentence, or NULL; its owner frees it
 * @parts: of a design, for the page
 * @timeline: of a design, for the page; its owner frees it
 */
struct result {
	const char *verdict;
	uint64_t line;
	char *reason;
	struct peak_parts parts;
	struct timeline *timeline;
};

/**
 * struct match - a replay to be made
 * @spool: the trace
 * @label: what messages start with
 * @doing: what the report of progress starts with
 * @count_visits: as in struct player
 * @for_page: fill in the result's parts and timeline
 * @align: that a real allocator must keep to
 */
struct match {
	const struct spool *spool;
	const char *label;
	const char *doing;
	bool count_visits;
	bool for_page;
	uint64_t align;
};

/* These add the same columns to @row, from "preset" to "resident", and report any failure. */
struct result measure_design(const struct design *design, const struct match *match,
			     struct record *row);
struct result measure_allocator(const struct allocator *allocator, const struct match *match,
				struct record *row);

#endif /* HMMCTL_RESULT_H */
