/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* How a design, or a real allocator, has done on one trace. */
#ifndef HMMCTL_RESULT_H
#define HMMCTL_RESULT_H

#include "allocator.h"
#include "designs.h"
#include "replay/progress.h"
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
 * @warnings: of a design, lines for standard error, or NULL; likewise
 * @lacked_memory: a design failed for another cause than its limit
 * @resident: as in the row; 0 if that has none
 * @retained: likewise; valid if @has_retained
 * @has_retained: the recording has samples, and so a moment to count at
 * @parts: of a design, for the page
 * @timeline: of a design, for the page; its owner frees it
 */
struct result {
	const char *verdict;
	uint64_t line;
	char *reason;
	char *warnings;
	bool lacked_memory;
	uint64_t resident;
	uint64_t retained;
	bool has_retained;
	struct peak_parts parts;
	struct timeline *timeline;
};

/**
 * struct match - a replay to be made
 * @spool: the trace
 * @label: what messages start with
 * @progress: of the whole comparison; may be NULL for a real allocator
 * @count_visits: as in struct player
 * @for_page: fill in the result's parts and timeline
 * @quiet: drop what a real allocator prints
 * @align: that a real allocator must keep to; 0 for its own
 */
struct match {
	const struct spool *spool;
	const char *label;
	struct progress *progress;
	bool count_visits;
	bool for_page;
	bool quiet;
	uint64_t align;
};

/*
 * These add the same columns to @row, from "preset" to "resident".  Designs may be measured in
 * several threads at once, and so leave it to the caller to report a failure.
 */
struct result measure_design(const struct design *design, const struct match *match,
			     struct record *row);
struct result measure_allocator(const struct allocator *allocator, const struct match *match,
				struct record *row);

#endif /* HMMCTL_RESULT_H */
