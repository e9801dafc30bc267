// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/atomic.h>
#include <linux/errno.h>

#include "cap.h"

/* A module parameter, which may change at any time. */
u64 hmm_cap;

static atomic64_t charged;

int hmm_cap_charge(size_t bytes)
{
	s64 old = atomic64_read(&charged);

	do {
		if (old + bytes > READ_ONCE(hmm_cap))
			return -ENOMEM;
	} while (!atomic64_try_cmpxchg(&charged, &old, old + bytes));
	return 0;
}

void hmm_cap_uncharge(size_t bytes)
{
	atomic64_sub(bytes, &charged);
}

u64 hmm_cap_charged(void)
{
	return atomic64_read(&charged);
}
