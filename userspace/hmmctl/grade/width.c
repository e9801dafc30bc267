// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The malloc lab's first edition builds with -m32, but many courses have dropped that, and a file
 * does not say which it was written for.  So the short cases decide.
 */
#include <string.h>

#include "cases.h"
#include "examine.h"
#include "width.h"

/* Only the count matters here, and the wrong width may hang in every case. */
#define PROBE_PATIENCE_MS 100

static size_t count_faults(const struct student *student, const struct spool *cases, size_t count)
{
	size_t faults = 0;

	for (size_t i = 0; i < count; i++) {
		struct outcome outcome;

		if (!strcmp(cases[i].name, CASE_FREE_NULL))
			continue;
		outcome = examine(student, &cases[i], PROBE_PATIENCE_MS, true);
		faults += !!outcome.result.reason;
		outcome_clear(&outcome);
		if (outcome.exam.trial.phase == TRIAL_LOADING && !outcome.exam.round)
			return count;
	}
	return faults;
}

static void try_narrow(struct student *student, char *const *sources, const char *flags)
{
	char *narrow_flags = xasprintf("%s -m32", flags);
	size_t count, faults;
	struct spool *cases = cases_short(&count);
	struct student narrow;

	faults = count_faults(student, cases, count);
	if (faults && !student_build(&narrow, sources, narrow_flags, true)) {
		narrow.allocator.align = student->allocator.align;
		if (count_faults(&narrow, cases, count) < faults) {
			warnx("%s is built with -m32, since it does worse with pointers of 8 bytes;"
			      " CFLAGS=-m64 forbids that", sources[0]);
			*student = narrow;
		}
	} else if (faults) {
		warnx("if %s needs pointers of 4 bytes, it needs 'cc -m32', which fails here;"
		      " on x86-64, install gcc-multilib", sources[0]);
	}
	while (count)
		spool_close(&cases[--count]);
	free(cases);
	free(narrow_flags);
}

struct student student_from(char *const *sources, const char *flags, uint64_t align)
{
	struct student student;
	const int status = student_build(&student, sources, flags, false);

	if (status)
		exit(status);
	if (align)
		student.allocator.align = align;
	if (student.may_be_narrow)
		try_narrow(&student, sources, flags);
	return student;
}
