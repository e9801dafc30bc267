/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* An exercise's answer under one fit.  Holes lie end to end, from address 0. */
#ifndef HMMCTL_ANSWER_H
#define HMMCTL_ANSWER_H

#include "problem.h"

/**
 * struct piece - a block
 * @at: its address
 * @size: its bytes; 0 for no block
 * @hole: that it lies in, from 1
 * @owner: the request that has it, or NULL if it is free
 */
struct piece {
	uint64_t at;
	uint64_t size;
	size_t hole;
	const struct step *owner;
};

/**
 * struct moment - memory at the start, or after a step
 * @block: that the step has taken or freed; none if the request must wait
 * @pieces: all blocks, by address
 * @count: how many
 * @list: the free ones, in the order of the list
 * @list_count: how many
 */
struct moment {
	struct piece block;
	struct piece *pieces;
	size_t count;
	struct piece *list;
	size_t list_count;
};

/* @moments has one more entry than there are steps. */
struct answer {
	uint32_t fit;
	struct moment *moments;
};

/* The module places the blocks.  On an error, this says why and exits. */
struct answer answer_find(const struct problem *problem, uint32_t fit);
void answer_clear(const struct problem *problem, struct answer *answer);

#endif /* HMMCTL_ANSWER_H */
