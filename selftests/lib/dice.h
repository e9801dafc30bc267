/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Choices for random tests: from a seed, or from a fuzzer's bytes. */
#ifndef HMM_TEST_DICE_H
#define HMM_TEST_DICE_H

#include <stddef.h>
#include <stdint.h>

#include "hmm_ioctl.h"

struct dice {
	uint64_t seed;
	const uint8_t *data;	/* used instead of the seed if set; then zeroes */
	size_t left;
};

/* From 0 to @sides - 1; any value if @sides is 0. */
uint64_t roll(struct dice *dice, uint64_t sides);

/* A request: mostly small, sometimes large, rarely impossible. */
uint64_t roll_size(struct dice *dice);

/* Usually 0. */
uint64_t roll_align(struct dice *dice);

/* Any fit that suits @order. */
uint32_t roll_fit(struct dice *dice, uint32_t order);

struct hmm_config roll_config(struct dice *dice);

#endif /* HMM_TEST_DICE_H */
