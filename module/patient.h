/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_PATIENT_H
#define HMM_PATIENT_H

#include "client.h"

int hmm_run_patiently(struct hmm_client *client, struct hmm_op *op,
		      struct hmm_result __user *result);

#endif /* HMM_PATIENT_H */
