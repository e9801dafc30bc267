/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The break after each operation of a batch.  The module can be asked only between batches, so a
 * rise is worked out from the block that caused it, and a free that may trim has to end its batch.
 */
#ifndef HMMCTL_BREAK_H
#define HMMCTL_BREAK_H

#include "cli.h"

/**
 * struct brk - a heap's break, and what keeps it from falling
 * @at: the break
 * @highest: where some live block ends, if possible a high one; or 0
 * @zone_shift: log2 of the bytes in a zone
 * @ends: if the heap trims, how many live blocks end in each zone
 * @zones: entries in @ends
 */
struct brk {
	uint64_t at;
	uint64_t highest;
	unsigned int zone_shift;
	uint64_t *ends;
	size_t zones;
};

void brk_start(struct brk *brk, const struct hmm_info *info);
void brk_end(struct brk *brk);

/* The block for @request bytes has come to end at @end, beyond the break. */
void brk_rise(struct brk *brk, const struct hmm_config *config, uint64_t end, uint64_t request);

/* The rest is for heaps that trim.  A live block that ends at @end has come, or gone. */
void brk_add_block(struct brk *brk, uint64_t end);
void brk_remove_block(struct brk *brk, uint64_t end);

/* False if a live block is so near the break that the top is too small to be trimmed. */
bool brk_may_fall(const struct brk *brk, const struct hmm_config *config);

/* Whether growing for @request bytes could leave a top that the next free trims. */
static inline bool brk_may_overshoot(const struct hmm_config *config, uint64_t request)
{
	uint64_t span;

	return __builtin_mul_overflow(request, config->grow_factor, &span) ||
	       config->grow_step > config->trim_at || span > config->trim_at - config->grow_step;
}

#endif /* HMMCTL_BREAK_H */
