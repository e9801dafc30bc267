/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_STRIPS_H
#define HMM_STRIPS_H

#include "heap/client.h"

/* @args are valid.  Each returns how many strips it has dealt with, or if none, an error. */
int hmm_strips_alloc(struct hmm_client *client, const struct hmm_strips_args *args);
int hmm_strips_free(struct hmm_client *client, const struct hmm_strips_args *args);

#endif /* HMM_STRIPS_H */
