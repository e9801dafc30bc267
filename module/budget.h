/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The cap on the memory of all heaps together. */
#ifndef HMM_BUDGET_H
#define HMM_BUDGET_H

#include <linux/types.h>

extern u64 hmm_cap;

int hmm_charge(size_t bytes);
void hmm_uncharge(size_t bytes);
u64 hmm_charged(void);

#endif /* HMM_BUDGET_H */
