/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The live blocks, sorted by address, and the bytes that each should hold. */
#ifndef HMM_TRIAL_BLOCKS_H
#define HMM_TRIAL_BLOCKS_H

#include "trial.h"

/* Make room for @count blocks at once. */
void blocks_start(uint64_t count);

/* Returns the table's copy of @block.  @seed chooses its contents. */
const struct trial_block *blocks_add(const struct trial_block *block, uint64_t seed);

/* Returns the seed that @block had. */
uint64_t blocks_remove(const struct trial_block *block);

/* The nearest block that starts below @address, and the nearest that does not; or NULL. */
void blocks_around(uint64_t address, const struct trial_block *around[2]);

/* Write the contents of a block of the table, from byte @from to its end. */
void block_fill(const struct trial_block *block, uint64_t from);

/* The first byte from @from up to @to that differs from what was written, or else @to. */
uint64_t block_compare(const struct trial_block *block, uint64_t from, uint64_t to);

#endif /* HMM_TRIAL_BLOCKS_H */
