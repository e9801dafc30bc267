/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Sleeping until a call's time-out. */
#ifndef HMM_DEADLINE_H
#define HMM_DEADLINE_H

#include <linux/hrtimer.h>
#include <linux/sched/signal.h>

/* KTIME_MAX stands for none. */
static inline ktime_t hmm_deadline(u64 timeout_ns)
{
	return timeout_ns < KTIME_MAX / 2 ? ktime_add_ns(ktime_get(), timeout_ns) : KTIME_MAX;
}

/* Sleep once, after prepare_to_wait().  A call that has a deadline cannot simply be restarted. */
static inline int hmm_sleep_until(ktime_t deadline)
{
	if (signal_pending(current))
		return deadline == KTIME_MAX ? -ERESTARTSYS : -EINTR;
	if (deadline != KTIME_MAX)
		return schedule_hrtimeout(&deadline, HRTIMER_MODE_ABS) ? 0 : -ETIMEDOUT;
	schedule();
	return 0;
}

#endif /* HMM_DEADLINE_H */
