/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A replay's history on a grid of fixed size, however long the trace or large the heap. */
#ifndef HMMCTL_TIMELINE_H
#define HMMCTL_TIMELINE_H

#include "player.h"

#define TIMELINE_COLUMNS	400
#define TIMELINE_ROWS		256

/**
 * struct timeline - the heap at evenly spaced moments
 * @columns: moments so far
 * @row_bytes: addresses that a row stands for; doubles as the heap outgrows the grid
 * @now: bytes of live blocks in each row
 * @brk: at each moment
 * @live: requested bytes at each moment
 * @filled: at each moment, each row's share of live blocks, from 0 to 255
 */
struct timeline {
	unsigned int columns;
	uint64_t row_bytes;
	uint64_t now[TIMELINE_ROWS];
	uint64_t brk[TIMELINE_COLUMNS];
	uint64_t live[TIMELINE_COLUMNS];
	uint8_t filled[TIMELINE_COLUMNS][TIMELINE_ROWS];
};

struct timeline *timeline_new(void);

/* Call after each operation. */
void timeline_step(struct timeline *timeline, const struct hmm_format *format,
		   const struct change *change);

/* Call at most TIMELINE_COLUMNS times. */
void timeline_add_moment(struct timeline *timeline, uint64_t live, uint64_t brk);

#endif /* HMMCTL_TIMELINE_H */
