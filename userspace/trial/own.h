/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What hmm-trial needs for itself, without the malloc that is on trial. */
#ifndef HMM_TRIAL_OWN_H
#define HMM_TRIAL_OWN_H

#include "trial.h"

extern struct trial *trial;

/* Map the state that hmmctl has prepared, and set @trial. */
void own_start(void);

/* Zeroed memory that is resident from the start, and that a neighbour's overflow cannot reach. */
void *own_memory(size_t size);

/* End the replay with this result. */
void own_stop(enum trial_fault fault) __attribute__((noreturn));

/* Say that @doing has failed with errno, which is not the allocator's fault, and stop. */
void own_fail(const char *doing) __attribute__((noreturn));

#endif /* HMM_TRIAL_OWN_H */
