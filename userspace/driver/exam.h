/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What hmmctl shares with the driver: the program that ./build makes of a student's allocator,
 * this folder, and the checks of hmm-trial.  It is started as hmm-trial is, and its state begins
 * with the same struct.  If the rest is zero, it also does the same.
 */
#ifndef HMM_EXAM_H
#define HMM_EXAM_H

#include "trial.h"

#define EXAM_FRAMES 32

enum exam_task {
	EXAM_COMPARE,		/* check, and count resident memory */
	EXAM_CHECK,		/* check, and stop at a refusal too */
	EXAM_CHECK_CLOSELY,	/* also what realloc reads, and all again after a second start */
	EXAM_TIME,
	EXAM_TIME_LIBC,
};

/**
 * struct exam_watch - a byte that something has changed
 * @address: of the byte, or 0
 * @line: of the trace, from which on no call may change it
 * @round: in which that holds
 */
struct exam_watch {
	uint64_t address;
	uint64_t line;
	uint64_t round;
};

/**
 * struct exam - a replay on a student's allocator
 * @trial: the trace, and its verdict
 * @task: in: enum exam_task
 * @patience_ms: in: how long a call may take, not counting what it copies; 0 for any time
 * @watch: in: find the code that changes this byte
 * @damage: out: what to watch in another run, to learn the cause of this one's fault
 * @round: 0, or 1 once the allocator has been started again
 * @heap_size: the most memory that it has taken; in, for a timing, what to make resident first
 * @nanoseconds: of CPU time, that a timing has taken
 * @entry: the address of the allocator's function that was called last
 * @frames: the code that crashed, hung or changed the watched byte, and its callers; then zeroes
 */
struct exam {
	struct trial trial;
	uint64_t task;
	uint64_t patience_ms;
	struct exam_watch watch;
	struct exam_watch damage;
	uint64_t round;
	uint64_t heap_size;
	uint64_t nanoseconds;
	uint64_t entry;
	uint64_t frames[EXAM_FRAMES];
};

#endif /* HMM_EXAM_H */
