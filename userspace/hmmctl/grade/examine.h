/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* One trace on a student's allocator: is it right, who is to blame, and how fast is it? */
#ifndef HMMCTL_EXAMINE_H
#define HMMCTL_EXAMINE_H

#include "compare/result.h"
#include "exam.h"
#include "student.h"

/* A trace of at most this many operations is checked more closely. */
#define SHORT_TRACE 1000

/* How long one call may take. */
#define PATIENCE_MS 1000

#define OUTCOME_PLACES 4

/**
 * struct outcome - what a replay has shown
 * @result: its verdict, line and reason
 * @exam: all that the driver has left
 * @places: after examine_blame(), where the fault is, and then the callers; or NULL
 */
struct outcome {
	struct result result;
	struct exam exam;
	char *places[OUTCOME_PLACES];
};

/* examine() chooses the @task by the trace's length. */
struct outcome examine_as(const struct student *student, const struct spool *spool,
			  enum exam_task task, uint64_t patience_ms, bool quiet);
struct outcome examine(const struct student *student, const struct spool *spool,
		       uint64_t patience_ms, bool quiet);

/* Fill in the places of an @outcome with a fault. */
void examine_blame(const struct student *student, const struct spool *spool,
		   struct outcome *outcome);

/* Operations a second, of the allocator or of the C library, on a trace without a fault; or 0. */
uint64_t examine_speed(const struct student *student, const struct spool *spool,
		       const struct outcome *outcome, enum exam_task task);
void outcome_clear(struct outcome *outcome);

#endif /* HMMCTL_EXAMINE_H */
