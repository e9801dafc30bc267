// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "dice.h"

uint64_t roll(struct dice *dice, uint64_t sides)
{
	uint64_t value = 0;

	if (dice->data) {
		for (uint64_t range = sides - 1; range && dice->left; range >>= 8, dice->left--)
			value = value << 8 | *dice->data++;
	} else {
		value = ++dice->seed * 0x9e3779b97f4a7c15;
		value = (value ^ value >> 31) * 0xd6e8feb86659fd93;
		value = (value ^ value >> 29) * 0xd6e8feb86659fd93;
		value ^= value >> 32;
	}
	return sides ? value % sides : value;
}

uint64_t roll_size(struct dice *dice)
{
	uint64_t kind = roll(dice, 256);

	if (kind == 255)
		return (roll(dice, 2) ? UINT64_MAX : (1ULL << 32) + 32) - roll(dice, 64);
	return 1 + roll(dice, kind < 140 ? 64 : kind < 220 ? 1200 : kind < 253 ? 12000 : 1500000);
}

uint64_t roll_align(struct dice *dice)
{
	if (roll(dice, 8) != 7)
		return 0;
	return 1ULL << roll(dice, roll(dice, 16) == 15 ? 22 : 11);
}

uint32_t roll_fit(struct dice *dice, uint32_t order)
{
	uint32_t fit = roll(dice, 5);

	return fit == HMM_FIT_NEXT && order != HMM_ORDER_ADDRESS ? HMM_FIT_FIRST : fit;
}

struct hmm_config roll_config(struct dice *dice)
{
	struct hmm_config config = {};

	config.layout = roll(dice, 5);
	config.order = roll(dice, 2) ? 1 + roll(dice, 2) : HMM_ORDER_ADDRESS;
	config.merge = roll(dice, 3) == 2 ? HMM_MERGE_NEVER : HMM_MERGE_NEIGHBOURS;
	config.split = roll(dice, 2);
	config.fit = roll_fit(dice, config.order);
	config.realloc = roll(dice, 2);
	config.align = 4 << roll(dice, roll(dice, 2) ? 5 : 2);
	config.flags = roll(dice, 4);
	config.limit = (100000ULL << roll(dice, 9)) + roll(dice, 64);
	if (roll(dice, 2))
		config.grow_factor = roll(dice, 12);
	if (roll(dice, 2))
		config.grow_step = config.align * roll(dice, roll(dice, 2) ? 8 : 4096);
	if (roll(dice, 2))
		config.initial = config.align * (6 + roll(dice, 1000));
	if (roll(dice, 2))
		config.trim_at = 1ULL << roll(dice, 20);
	if (config.layout <= HMM_LAYOUT_WIDE && roll(dice, 2))
		config.release_at = 1ULL << roll(dice, 22);
	/* Often one of the shapes that the engine has constants for. */
	if (roll(dice, 4) == 3) {
		config.layout = roll(dice, 2) ? HMM_LAYOUT_WORD : HMM_LAYOUT_WIDE;
		config.align = config.layout == HMM_LAYOUT_WORD ? 8 : 16;
		config.order = HMM_ORDER_ADDRESS;
		config.split = HMM_SPLIT_LOW;
		config.merge = HMM_MERGE_NEIGHBOURS;
		config.grow_step = 0;
		config.initial = 0;
	} else if (roll(dice, 5) == 4) {
		config.merge = HMM_MERGE_BUDDY;
		config.order = HMM_ORDER_ADDRESS;
		config.split = HMM_SPLIT_LOW;
		config.realloc = HMM_REALLOC_MOVE;
		config.trim_at = 0;
		config.initial = roll(dice, 2) << (7 + roll(dice, 10));
	}
	return config;
}
