/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The cap on the memory of all heaps together. */
#ifndef HMM_CAP_H
#define HMM_CAP_H

#include <linux/types.h>

extern u64 hmm_cap;

int hmm_cap_charge(size_t bytes);
void hmm_cap_uncharge(size_t bytes);
u64 hmm_cap_charged(void);

#endif /* HMM_CAP_H */
