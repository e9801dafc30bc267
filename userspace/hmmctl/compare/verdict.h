/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What became of a real allocator's trial, in words. */
#ifndef HMMCTL_VERDICT_H
#define HMMCTL_VERDICT_H

#include "result.h"
#include "trial.h"

/**
 * struct ending - how hmm-trial ended
 * @status: from waitpid()
 * @hung_for: if it had to be killed, the seconds for which it had not moved; otherwise 0
 */
struct ending {
	int status;
	unsigned int hung_for;
};

struct result verdict_of(const struct trial *trial, const struct ending *ending);

#endif /* HMMCTL_VERDICT_H */
