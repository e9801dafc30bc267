/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_TEST_CHURN_H
#define HMM_TEST_CHURN_H

#include <malloc.h>
#include <sys/param.h>

#include "dice.h"
#include "util.h"

/* Random calls over @count blocks of up to @most bytes, each of which must keep its bytes. */
static inline void churn(uint64_t seed, size_t steps, size_t count, size_t most)
{
	unsigned char **blocks = calloc(count, sizeof(*blocks));
	struct dice dice = { .seed = seed };

	for (size_t step = 0; step < steps; step++) {
		const size_t i = roll(&dice, count), old = malloc_usable_size(blocks[i]);
		const size_t size = 1 + roll(&dice, step % 16 > 1 ? 1100 : most);
		const size_t align = 32 << roll(&dice, 8);

		require(all_bytes(blocks[i], i + seed, old));
		if (step % 2) {
			blocks[i] = realloc(blocks[i], size);
			require(blocks[i] && all_bytes(blocks[i], i + seed, MIN(old, size)));
		} else if (step % 10) {
			free(blocks[i]);
			blocks[i] = calloc(size, 1);
			require(blocks[i] && all_bytes(blocks[i], 0, size));
		} else {
			free(blocks[i]);
			blocks[i] = memalign(align, size);
			require(blocks[i] && !((uintptr_t)blocks[i] % align));
		}
		require(malloc_usable_size(blocks[i]) >= size);
		memset(blocks[i], i + seed, malloc_usable_size(blocks[i]));
	}
	for (size_t i = 0; i < count; i++)
		free(blocks[i]);
	free(blocks);
}

#endif /* HMM_TEST_CHURN_H */
