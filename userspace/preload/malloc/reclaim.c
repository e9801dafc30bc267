// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "pages.h"
#include "policy.h"
#include "reclaim.h"
#include "threads.h"

/* Large blocks have a ceiling of their own, since programs leave much of them untouched. */
static size_t heap_ceiling, large_ceiling;

void reclaim_before_growth(size_t bytes)
{
	heap_lock();
	if (unlikely(pages.used + bytes > heap_ceiling)) {
		threads_flush_idle();
		depot_empty();
		heap_ceiling = MAX(heap_ceiling, policy_ceiling_above(pages.used + bytes));
	}
	heap_unlock();
}

void reclaim_after_mapping(void)
{
	heap_lock();
	if (unlikely(ledger()->mapped_bytes > large_ceiling)) {
		threads_flush_idle();
		depot_empty();
		if (pages.idle > policy.allowance_min)
			pages_release_idle();
		large_ceiling = policy_ceiling_above(ledger()->mapped_bytes);
	}
	heap_unlock();
}

bool reclaim_trim(size_t pad)
{
	bool any;

	heap_lock();
	threads_flush_all();
	depot_empty();
	any = pages_trim(pad);
	policy_forget();
	heap_ceiling = 0;
	large_ceiling = 0;
	heap_unlock();
	return any;
}

bool reclaim_all(void)
{
	size_t before;
	bool any;

	heap_lock();
	before = pages.used + pages.mapped;
	reclaim_trim(0);
	any = pages.used + pages.mapped < before;
	heap_unlock();
	return any;
}
