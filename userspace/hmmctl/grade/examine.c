// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/param.h>

#include "compare/trial_run.h"
#include "examine.h"

/* A timing is the best of this many, or of as many as start within this time. */
#define TIMINGS		5
#define TIMING_NS	200000000

static struct result run_exam(const struct student *student, const struct spool *spool,
			      struct exam *exam, bool quiet)
{
	const struct match match = { .spool = spool, .quiet = quiet };

	exam->trial = (struct trial){
		.total_ops = spool->ops,
		.most_blocks = spool->most_blocks,
		.slots = spool->slots,
		.align = student->allocator.align,
	};
	return trial_run(&student->allocator, &match, &exam->trial, sizeof(*exam));
}

struct outcome examine_as(const struct student *student, const struct spool *spool,
			  enum exam_task task, uint64_t patience_ms, bool quiet)
{
	struct outcome outcome = { .exam = { .task = task, .patience_ms = patience_ms } };
	char *reason;

	outcome.result = run_exam(student, spool, &outcome.exam, quiet);
	reason = outcome.result.reason;
	if (reason && outcome.exam.round) {
		outcome.result.reason = xasprintf("%s, but only when the allocator is started a"
						  " second time: does that reset every variable?",
						  reason);
		free(reason);
	}
	return outcome;
}

struct outcome examine(const struct student *student, const struct spool *spool,
		       uint64_t patience_ms, bool quiet)
{
	const enum exam_task task = spool->ops <= SHORT_TRACE ? EXAM_CHECK_CLOSELY : EXAM_CHECK;

	return examine_as(student, spool, task, patience_ms, quiet);
}

/* The byte whose change has shown the fault, if there is one. */
static struct exam_watch damage_of(const struct exam *exam)
{
	const struct trial *trial = &exam->trial;

	if (trial->fault != FAULT_OVERWRITTEN)
		return exam->damage;
	return (struct exam_watch){
		.address = trial->victim.address + trial->detail,
		.line = trial->victim.line + 1,
		.round = exam->round,
	};
}

void examine_blame(const struct student *student, const struct spool *spool,
		   struct outcome *outcome)
{
	struct exam again = { .task = outcome->exam.task, .watch = damage_of(&outcome->exam) };
	const uint64_t *frames = outcome->exam.frames;
	char **places = outcome->places;
	size_t count = 0;

	if (again.watch.address) {
		free(run_exam(student, spool, &again, true).reason);
		frames = again.frames;
	}
	while (count < EXAM_FRAMES && frames[count])
		count++;
	if (student_places(student, frames, count, places, OUTCOME_PLACES))
		return;

	/* No instruction is to blame, so the function is.  Its first may be of an inlined call. */
	count = student_places(student, &outcome->exam.entry, 1, places, OUTCOME_PLACES);
	for (size_t i = 1; i < count; i++) {
		free(places[0]);
		places[0] = places[i];
		places[i] = NULL;
	}
}

uint64_t examine_speed(const struct student *student, const struct spool *spool,
		       const struct outcome *outcome, enum exam_task task)
{
	/* An allocator may have reserved far more than it touches. */
	const uint64_t warm = MIN(outcome->exam.heap_size, 16 * spool->peak_live);
	uint64_t best = UINT64_MAX, spent = 0;

	for (int i = 0; i < TIMINGS && spent < TIMING_NS; i++) {
		struct exam exam = { .task = task, .heap_size = warm };
		char *reason = run_exam(student, spool, &exam, true).reason;
		const bool failed = reason;

		free(reason);
		if (failed || !exam.nanoseconds)
			return 0;
		best = MIN(best, exam.nanoseconds);
		spent += exam.nanoseconds;
	}
	return 1e9 * spool->ops / best;
}

void outcome_clear(struct outcome *outcome)
{
	free(outcome->result.reason);
	for (size_t i = 0; i < OUTCOME_PLACES; i++)
		free(outcome->places[i]);
}
