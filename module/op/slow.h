/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_SLOW_H
#define HMM_SLOW_H

#include "heap/client.h"

int hmm_run_slowly(struct hmm_client *client, struct hmm_op *op, struct hmm_result __user *result);

#endif /* HMM_SLOW_H */
