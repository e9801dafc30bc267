/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_PROGRESS_H
#define HMMCTL_PROGRESS_H

#include <stdint.h>

/* Call for every operation; now and then it redraws a line, if standard error is a terminal. */
void progress(const char *doing, uint64_t ops);
void progress_clear(void);

#endif /* HMMCTL_PROGRESS_H */
