/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_PROGRESS_H
#define HMMCTL_PROGRESS_H

#include <stdint.h>

/*
 * Call for every operation, with a @total of 0 if that is unknown.  Now and then
 * it reports, if standard error is a terminal or HMM_PROGRESS asks for it.
 */
void progress(const char *doing, uint64_t ops, uint64_t total);

/* The same, for a caller that sees only some of the operations. */
void progress_now(const char *doing, uint64_t ops, uint64_t total);

/* Work that threads share. */
struct progress {
	const char *doing;
	uint64_t ops;
	uint64_t total;
};

void progress_add(struct progress *shared, uint64_t ops);
void progress_clear(void);

#endif /* HMMCTL_PROGRESS_H */
