/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Playing the trace on an allocator, and checking every answer.  A fault ends the process. */
#ifndef HMM_TRIAL_PLAY_H
#define HMM_TRIAL_PLAY_H

#include <stddef.h>
#include <stdint.h>

/*
 * The allocator on trial.  Its realloc is not called if the trial says that it lacks one,
 * and its posix_memalign may be NULL.
 */
struct subject {
	void *(*malloc)(size_t size);
	void *(*realloc)(void *payload, size_t size);
	void (*free)(void *payload);
	int (*posix_memalign)(void **payload, size_t align, size_t size);
};

/* Get all the memory that the replay itself needs. */
void play_prepare(void);

/* Play the operations before number @end. */
void play_until(const struct subject *allocator, uint64_t end);

/* Play all that are left, and check every live block. */
void play_trace(const struct subject *allocator);

/* Forget the live blocks, so that the trace can be played again on an empty heap. */
void play_rewind(void);

#endif /* HMM_TRIAL_PLAY_H */
