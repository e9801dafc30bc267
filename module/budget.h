/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The cap on the memory of all heaps together. */
#ifndef HMM_BUDGET_H
#define HMM_BUDGET_H

#include <linux/gfp.h>
#include <linux/types.h>

/* Charged to the caller's cgroup, and a shortage is an error, not a job for the OOM killer. */
#define HMM_GFP (GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

extern u64 hmm_cap;

int hmm_charge(size_t bytes);
void hmm_uncharge(size_t bytes);
u64 hmm_charged(void);

#endif /* HMM_BUDGET_H */
