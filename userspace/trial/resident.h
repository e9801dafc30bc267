/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The peak of the memory that this process has gained, which is kept in trial->resident. */
#ifndef HMM_TRIAL_RESIDENT_H
#define HMM_TRIAL_RESIDENT_H

#include <stdint.h>

/* What the process has now is hmm-trial's own, and is left out.  Nothing is counted before. */
void resident_start(void);

/* Count the pages now, and return their bytes. */
uint64_t resident_count(void);

/* Call before the allocator could give memory back.  It counts only if there may be a new peak. */
void resident_look(void);

/* Call these around a realloc that may copy @bytes, and so have both copies for a moment. */
void resident_before_copy(uint64_t bytes);
void resident_after_copy(uint64_t bytes);

#endif /* HMM_TRIAL_RESIDENT_H */
