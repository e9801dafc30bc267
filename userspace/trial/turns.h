/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Playing a full recording with its threads, one at a time and in the recorded order. */
#ifndef HMM_TRIAL_TURNS_H
#define HMM_TRIAL_TURNS_H

#include "play.h"

/* Get the memory that this needs. */
void turns_prepare(void);

/* Play all operations.  Unless the trial says that it has threads, this one plays all. */
void turns_play(const struct subject *allocator);

#endif /* HMM_TRIAL_TURNS_H */
