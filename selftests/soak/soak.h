/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the soak test's supervisor and its workers share. */
#ifndef HMM_SOAK_H
#define HMM_SOAK_H

#include <stdatomic.h>

#include "dice.h"
#include "util.h"

#define WORKERS	15
#define HEAPS	4

/* The last few workers make heaps of their own. */
#define LONERS	3

/**
 * struct board - counters, in memory that all share
 * @calls: that workers have made
 * @refused: with ENOMEM
 * @payloads: checked
 * @bytes: in them
 * @messages: received
 * @answers: to jobs, failed ones included
 * @notices: of a client's end
 * @strips: allocated
 * @forks: whose child has checked its copy
 * @names: given to new heaps
 * @ids: of each worker's present client
 */
struct board {
	atomic_ulong calls;
	atomic_ulong refused;
	atomic_ulong payloads;
	atomic_ulong bytes;
	atomic_ulong messages;
	atomic_ulong answers;
	atomic_ulong notices;
	atomic_ulong strips;
	atomic_ulong forks;
	atomic_ulong names;
	atomic_ulong ids[WORKERS];
};

/* Whether the call has succeeded.  It may fail only for a reason that the test brings about. */
static inline bool granted(struct board *board, int ret)
{
	board->calls++;
	board->refused += ret == -ENOMEM;
	errno = -ret;
	require(ret >= 0 || ret == -ENOMEM || ret == -EDQUOT || ret == -EAGAIN || ret == -ESRCH ||
		ret == -EBUSY || ret == -ETIMEDOUT || ret == -ENOBUFS);
	return ret >= 0;
}

/* loner.c: make, fork and end heaps at random until killed.  Aborts on any fault. */
void work_alone(struct board *board, uint64_t seed);

/* worker.c: use the heap of this @name at random until killed.  Aborts on any fault. */
void work(struct board *board, int index, const char *name, uint64_t seed);

#endif /* HMM_SOAK_H */
