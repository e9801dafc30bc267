/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the soak test's supervisor and its workers share. */
#ifndef HMM_SOAK_H
#define HMM_SOAK_H

#include <stdatomic.h>

#include "dice.h"
#include "util.h"

#define WORKERS	12
#define HEAPS	4

/**
 * struct board - counters, in memory that all share
 * @calls: that workers have made
 * @refused: with ENOMEM
 * @payloads: checked
 * @bytes: in them
 * @messages: received
 * @ids: of each worker's present client
 */
struct board {
	atomic_ulong calls;
	atomic_ulong refused;
	atomic_ulong payloads;
	atomic_ulong bytes;
	atomic_ulong messages;
	atomic_ulong ids[WORKERS];
};

/* worker.c: use the heap of this @name at random until killed.  Aborts on any fault. */
void work(struct board *board, int index, const char *name, uint64_t seed);

#endif /* HMM_SOAK_H */
