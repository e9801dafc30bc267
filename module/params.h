/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_PARAMS_H
#define HMM_PARAMS_H

struct hmm_config;

/* Fill in the defaults and work out MyHeap's rules; logs why if they are impossible. */
int hmm_params_resolve(struct hmm_config *config);

#endif /* HMM_PARAMS_H */
