// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A real allocator's row of the table. */
#include "replay/recorded.h"
#include "trial_run.h"

/* A real allocator has no break or list that could be read, so most columns are empty. */
static void describe(const struct trial *trial, const struct match *match, bool sound,
		     struct record *row)
{
	record_missing(row, "fit");
	record_number(row, "ops", trial->ops);
	record_number(row, "failed", trial->failed);
	record_number(row, "peak_live", trial->peak_live);
	record_missing(row, "peak_break");
	record_missing(row, "final_break");
	record_missing(row, "free_blocks");
	record_missing(row, "utilisation");
	if (match->count_visits)
		record_missing(row, "visits");
	record_missing(row, "fragmentation");
	if (sound)
		record_number(row, "resident", trial->resident);
	else
		record_missing(row, "resident");
}

static void give_recorded(struct trial *trial, const struct recorded *recorded)
{
	trial->turns = recorded->turns;
	trial->threads = recorded->threads;
	trial->sample = recorded->moment.sample;
}

static void warn_of_dropped(const struct trial *trial, const struct match *match)
{
	const struct recorded *recorded = match->spool->recorded;

	if (recorded->aligned && !trial->has_aligned)
		warnx("%swarning: it has no posix_memalign, so the alignments are dropped",
		      match->label);
	if (recorded->threads > 1 && !trial->has_threads)
		warnx("%swarning: one thread makes all calls, as others need a library with calloc",
		      match->label);
}

struct result measure_allocator(const struct allocator *allocator, const struct match *match,
				struct record *row)
{
	const struct spool *spool = match->spool;
	const uint64_t room = shortage_room();
	struct trial trial = {
		.total_ops = spool->ops,
		.most_blocks = spool->most_blocks,
		.slots = spool->slots,
		.align = match->align ?: allocator->align,
		.preloaded = allocator->preload,
	};
	struct result result = { .verdict = "untested" };

	if (spool->recorded)
		give_recorded(&trial, spool->recorded);
	if (spool->peak_live > room)
		result.reason = xasprintf("writing every payload takes %" PRIu64 " bytes of memory,"
					  " and %" PRIu64 " are available", spool->peak_live, room);
	else
		result = trial_run(allocator, match, &trial, sizeof(trial));

	if (trial.lacks_realloc && spool->reallocs)
		warnx("%swarning: it exports no realloc, so malloc and free stand in",
		      match->label);
	if (!result.reason) {
		result.resident = trial.resident;
		result.retained = trial.retained;
		result.has_retained = trial.has_retained;
		if (spool->recorded)
			warn_of_dropped(&trial, match);
	}
	if (result.line)
		warnx("%sline %" PRIu64 ": %s", match->label, result.line, result.reason);
	else if (result.reason)
		warnx("%s%s", match->label, result.reason);
	record_name(row, "preset", allocator->name);
	describe(&trial, match, !result.reason, row);
	return result;
}
