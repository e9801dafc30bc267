/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A textbook's exercise, as the command line sets it.  A mistake is named, and ends hmmctl. */
#ifndef HMMCTL_PROBLEM_H
#define HMMCTL_PROBLEM_H

#include "cli.h"
#include "units.h"

#define PROBLEM_FITS 4

/**
 * struct step - a request, or the end of one
 * @text: as it was typed
 * @name: of the block; P1, P2 and so on for requests that have none
 * @bytes: asked for; 0 in a free
 * @frees: the request that a free ends, or NULL
 * @is_freed: a later step does that to this request
 */
struct step {
	const char *text;
	char *name;
	uint64_t bytes;
	const struct step *frees;
	bool is_freed;
};

/**
 * struct problem - an exercise
 * @holes: the sizes of the free areas, in order; with --memory there is one
 * @hole_count: how many
 * @has_holes: they were given with --holes
 * @memory: their sum
 * @steps: in order
 * @step_count: how many
 * @rules: only its order, merge and split are set
 * @fits: to answer it under
 * @fit_count: how many
 * @suffixes: how many of K, M and G the exercise goes up to
 */
struct problem {
	uint64_t *holes;
	size_t hole_count;
	bool has_holes;
	uint64_t memory;
	struct step *steps;
	size_t step_count;
	struct hmm_config rules;
	uint32_t fits[PROBLEM_FITS];
	size_t fit_count;
	unsigned int suffixes;
};

void problem_read(struct problem *problem, const struct cli *cli);
void problem_clear(struct problem *problem);

/* An exact size, in the exercise's own units.  The string lasts until the statement ends. */
#define AMOUNT(problem, bytes) (problem_amount(problem, bytes).text)
struct short_text problem_amount(const struct problem *problem, uint64_t bytes);

#endif /* HMMCTL_PROBLEM_H */
