// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Filling in the table: the designs on all CPUs, then the real allocators, then the means. */
#include <pthread.h>
#include <sched.h>
#include <string.h>
#include <sys/param.h>

#include "comparison.h"
#include "replay/recorded.h"

/* What the column "trace" says in the rows that hold the means. */
#define MEAN "mean"

/**
 * struct work - what the threads share
 * @comparison: each fills in rows and results of its own there
 * @match: all that does not depend on the row
 * @rows: how many there are, without the means
 * @next: the first that no thread has taken
 */
struct work {
	struct comparison *comparison;
	struct match match;
	size_t rows;
	size_t next;
};

/* NULL for the row of a real allocator. */
static const struct design *design_of(const struct comparison *comparison, size_t index)
{
	const size_t place = index % rows_per_trace(comparison);

	return place < comparison->designs.count ? &comparison->designs.list[place] : NULL;
}

static const struct allocator *allocator_of(const struct comparison *comparison, size_t index)
{
	return &comparison->allocators[index % rows_per_trace(comparison) -
				       comparison->designs.count];
}

static char *label_of(const struct comparison *comparison, size_t index, const char *trace)
{
	const struct design *design = design_of(comparison, index);
	const char *colon = comparison->spool_count > 1 ? ": " : "";

	if (!*colon)
		trace = "";
	if (design)
		return xasprintf("%s%s%s, %s fit: ", trace, colon, design->preset,
				 hmm_fit_names[design->config.fit]);
	return xasprintf("%s%s%s: ", trace, colon, allocator_of(comparison, index)->name);
}

static void result_clear(struct result *result)
{
	free(result->reason);
	free(result->warnings);
	free(result->timeline);
}

/* If one trace is a full recording, all rows have its columns. */
static void add_recorded(const struct comparison *comparison, const struct spool *spool,
			 const struct result *result, struct record *row)
{
	size_t i = 0;

	while (i < comparison->spool_count && !comparison->spools[i].recorded)
		i++;
	if (i == comparison->spool_count)
		return;
	if (result->has_retained)
		record_number(row, "retained", result->retained);
	else
		record_missing(row, "retained");
	if (spool->recorded && spool->recorded->real_peak)
		record_number(row, "real_peak", spool->recorded->real_peak);
	else
		record_missing(row, "real_peak");
}

static void fill_row(const struct work *work, size_t index)
{
	const struct comparison *comparison = work->comparison;
	const struct spool *spool = &comparison->spools[index / rows_per_trace(comparison)];
	const struct design *design = design_of(comparison, index);
	struct record *row = &comparison->table.rows[index];
	struct result *result = &comparison->results[index];
	char *label = label_of(comparison, index, spool->name);
	struct match match = work->match;

	match.spool = spool;
	match.label = label;
	result_clear(result);
	row->count = 0;
	if (comparison->spool_count > 1)
		record_name(row, "trace", strcmp(spool->name, MEAN) ? spool->name : "./" MEAN);
	if (design)
		*result = measure_design(design, &match, row);
	else
		*result = measure_allocator(allocator_of(comparison, index), &match, row);
	add_recorded(comparison, spool, result, row);
	if (comparison->allocator_count) {
		record_text(row, "verdict", result->verdict);
		if (result->line)
			record_number(row, "line", result->line);
		else
			record_missing(row, "line");
	}
	free(label);
}

/* Returns false if the twin has failed, since its messages are its own. */
static bool copy_twin(const struct comparison *comparison, size_t index)
{
	const struct design *design = design_of(comparison, index);
	const struct result *twin = &comparison->results[index - design->twin];
	struct result *result = &comparison->results[index];
	struct record *row = &comparison->table.rows[index];
	struct field *preset = &row->fields[comparison->spool_count > 1];

	if (twin->reason)
		return false;
	*row = row[-design->twin];
	snprintf(preset->text, sizeof(preset->text), "%s", design->preset);
	*result = *twin;
	if (twin->timeline) {
		result->timeline = timeline_new();
		*result->timeline = *twin->timeline;
	}
	return true;
}

static void *take_designs(void *shared)
{
	struct work *work = shared;
	size_t index;

	while ((index = __atomic_fetch_add(&work->next, 1, __ATOMIC_RELAXED)) < work->rows) {
		const struct design *design = design_of(work->comparison, index);

		if (design && !design->twin)
			fill_row(work, index);
	}
	return NULL;
}

/* Returns whether any of them had company.  A thread that cannot be started is not missed. */
static bool play_designs(struct work *work)
{
	size_t wanted = work->comparison->designs.count * work->comparison->spool_count;
	pthread_t *threads = xcalloc(wanted + 1, sizeof(*threads));
	size_t started = 0;
	cpu_set_t cpus;

	if (!sched_getaffinity(0, sizeof(cpus), &cpus))
		wanted = MIN(wanted, (size_t)CPU_COUNT(&cpus));
	while (started + 1 < wanted && !pthread_create(&threads[started], NULL, take_designs, work))
		started++;
	take_designs(work);
	for (size_t i = 0; i < started; i++)
		pthread_join(threads[i], NULL);
	free(threads);
	return started;
}

/* The mean's verdict is the first that is not "ok"; a line would mean nothing without a trace. */
static void add_mean(struct comparison *comparison, size_t place)
{
	const size_t stride = rows_per_trace(comparison);
	struct record *mean = table_add(&comparison->table);
	const struct record *first = &comparison->table.rows[place];
	const char *verdict = "ok";

	for (size_t i = comparison->spool_count; i--;)
		if (comparison->results[place + i * stride].reason)
			verdict = comparison->results[place + i * stride].verdict;

	for (size_t column = 0; column < first->count; column++) {
		const char *key = first->fields[column].key;

		if (!strcmp(key, "trace"))
			record_text(mean, key, MEAN);
		else if (!strcmp(key, "verdict"))
			record_text(mean, key, verdict);
		else if (!strcmp(key, "line"))
			record_missing(mean, key);
		else
			record_mean(mean, column, first, comparison->spool_count, stride);
	}
}

static uint64_t distance(uint64_t a, uint64_t b)
{
	return MAX(a, b) - MIN(a, b);
}

/* The row that should match the real peak is its own allocator's, or else the nearest. */
char *comparison_gap(const struct comparison *comparison, size_t trace)
{
	const struct recorded *recorded = comparison->spools[trace].recorded;
	const size_t first = trace * rows_per_trace(comparison);
	const struct result *nearest = NULL;

	for (size_t i = first; recorded && i < first + rows_per_trace(comparison); i++) {
		const struct result *result = &comparison->results[i];

		if (result->reason)
			continue;
		if (!design_of(comparison, i) &&
		    recorded_on(recorded, allocator_of(comparison, i)->name))
			return recorded_gap(recorded, result->resident);
		if (!nearest || distance(result->resident, recorded->real_peak) <
				distance(nearest->resident, recorded->real_peak))
			nearest = result;
	}
	return nearest ? recorded_gap(recorded, nearest->resident) : NULL;
}

int comparison_play(struct comparison *comparison, const struct match *match)
{
	struct work work = { .comparison = comparison, .match = *match };
	struct progress progress = { .doing = "comparing" };
	int status = EXIT_SUCCESS;
	bool had_company;

	work.rows = comparison->spool_count * rows_per_trace(comparison);
	work.match.progress = &progress;
	comparison->results = xcalloc(work.rows, sizeof(*comparison->results));
	for (size_t i = 0; i < work.rows; i++) {
		const struct design *design = design_of(comparison, i);

		table_add(&comparison->table);
		if (!design || !design->twin)
			progress.total += comparison->spools[i / rows_per_trace(comparison)].ops;
	}

	had_company = play_designs(&work);
	for (size_t i = 0; i < work.rows; i++) {
		const struct result *result = &comparison->results[i];
		const struct design *design = design_of(comparison, i);

		/* A design that ran short of memory beside others may have enough alone. */
		if (!design || (design->twin && !copy_twin(comparison, i)) ||
		    (had_company && result->lacked_memory))
			fill_row(&work, i);
		progress_clear();
		fputs(result->warnings ?: "", stderr);
		if (result->reason)
			status = EXIT_FAILURE;
	}
	for (size_t i = 0; i < comparison->spool_count; i++) {
		char *gap = comparison_gap(comparison, i);

		if (gap)
			warnx("%s: warning: %s", comparison->spools[i].name, gap);
		free(gap);
	}
	for (size_t i = 0; comparison->spool_count > 1 && i < rows_per_trace(comparison); i++)
		add_mean(comparison, i);
	return status;
}

void comparison_end(struct comparison *comparison)
{
	for (size_t i = 0; i < comparison->spool_count * rows_per_trace(comparison); i++)
		result_clear(&comparison->results[i]);
	for (size_t i = 0; i < comparison->allocator_count; i++)
		free(comparison->allocators[i].preload);
	for (size_t i = 0; i < comparison->spool_count; i++)
		spool_close(&comparison->spools[i]);
	free(comparison->results);
	free(comparison->allocators);
	free(comparison->spools);
}
