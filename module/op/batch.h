/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_BATCH_H
#define HMM_BATCH_H

#include "heap/client.h"

int hmm_run_one(struct hmm_client *client, struct hmm_op *op, struct hmm_result __user *result);
int hmm_run_batch(struct hmm_client *client, struct hmm_op __user *ops, u32 count, u32 *done);

#endif /* HMM_BATCH_H */
