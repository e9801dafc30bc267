/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Running a program under the recorder. */
#ifndef HMMCTL_RECORD_RUN_H
#define HMMCTL_RECORD_RUN_H

#include "convert.h"
#include "family.h"

/**
 * struct run - one run; the caller sets the first five members, and zeroes the rest
 * @argv: the program
 * @full: with stacks and samples
 * @alone: record no other process
 * @follow: go on until its descendants have ended too
 * @keep_stdout: its output goes to standard error
 * @family: the processes
 * @material: what they have left
 * @first: the program's first image, or NULL if it has none
 */
struct run {
	char *const *argv;
	bool full, alone, follow, keep_stdout;
	struct family family;
	struct material material;
	const struct image *first;
};

/* Call family_prepare() first.  False if the program could not be started, which has been said. */
bool run_program(struct run *run);

/* Warn of what the recording lacks, and return true if that includes calls. */
bool run_report_gaps(struct run *run);

/* The last warnings; @strays is the sum of that member of struct conversion. */
void run_report_end(const struct run *run, uint64_t strays);

void run_close(struct run *run);

#endif /* HMMCTL_RECORD_RUN_H */
