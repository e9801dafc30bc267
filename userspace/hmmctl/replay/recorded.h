/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What a full recording knows beyond its operations: the threads, and the program's real memory. */
#ifndef HMMCTL_RECORDED_H
#define HMMCTL_RECORDED_H

#include "explain/history.h"
#include "spool.h"

/**
 * struct recorded - valid after recorded_finish()
 * @real_peak: the most that was resident, with code and files; 0 if there are no samples
 * @peak: the sample with the most anonymous memory, if there is one
 * @moment: the one that explain picks; its calls are the operations before it
 * @allocator: the library that the program had, or NULL
 * @most_requested: bytes in the live blocks, at any time
 * @aligned: allocations that ask for an alignment
 * @threads: the most that are alive at once, with the first
 * @turns: how many struct turn there are
 * @follower: the state while the recording is being read
 */
struct recorded {
	uint64_t real_peak;
	struct moment peak, moment;
	char *allocator;
	uint64_t most_requested;
	uint64_t aligned;
	uint64_t threads, turns;
	struct follower *follower;
};

/* Call before @trace is read.  NULL if it is no full recording. */
struct recorded *recorded_follow(struct trace *trace, bool with_turns);

/* Call after its end.  The turns, if any were asked for, are appended to @out. */
void recorded_finish(struct recorded *recorded, FILE *out);
void recorded_free(struct recorded *recorded);

/* Whether the program ran on the allocator that --against calls @name. */
bool recorded_on(const struct recorded *recorded, const char *name);

/* If a replay that took @bytes is far from the real peak, a sentence with the cause; or NULL. */
char *recorded_gap(const struct recorded *recorded, uint64_t bytes);

#endif /* HMMCTL_RECORDED_H */
