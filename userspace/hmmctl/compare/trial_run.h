/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Replaying a trace on a real allocator: start hmm-trial, and watch over it. */
#ifndef HMMCTL_TRIAL_RUN_H
#define HMMCTL_TRIAL_RUN_H

#include "result.h"
#include "trial.h"

/* Run what @trial describes, and leave the outcome there.  It starts a struct of @size bytes. */
struct result trial_run(const struct allocator *allocator, const struct match *match,
			struct trial *trial, size_t size);

#endif /* HMMCTL_TRIAL_RUN_H */
