// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The fuzzer's bytes choose a configuration, and then the operations. */
#include "duel.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct dice dice = { .data = data, .left = size };
	struct hmm_config config;
	struct duel *d;

	if (!size)
		return 0;
	config = roll_config(&dice);
	config.flags |= roll(&dice, 4) == 3 ? HMM_CONFIG_NO_STORE : 0;
	d = duel_start(&config);
	while (dice.left) {
		duel_step(d, &dice, 32);
		duel_compare(d);
	}
	duel_check(d);
	duel_end(d);
	return 0;
}
