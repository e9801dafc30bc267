/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Playing the trace on an allocator, and checking every answer.  A fault ends the process. */
#ifndef HMM_TRIAL_PLAY_H
#define HMM_TRIAL_PLAY_H

#include <stddef.h>

/* The allocator on trial.  Its realloc is not called if the trial says that it lacks one. */
struct subject {
	void *(*malloc)(size_t size);
	void *(*realloc)(void *payload, size_t size);
	void (*free)(void *payload);
};

/* Get all the memory that the replay itself needs. */
void play_prepare(void);
void play_trace(const struct subject *allocator);

/* Forget the live blocks, so that the trace can be played again on an empty heap. */
void play_rewind(void);

#endif /* HMM_TRIAL_PLAY_H */
