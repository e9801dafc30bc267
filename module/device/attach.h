/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_ATTACH_H
#define HMM_ATTACH_H

#include "heap/client.h"

/* Each returns the file of a new client, or an error.  Flags are HMM_FILE_*. */
struct file *hmm_attach_new(const struct hmm_config *config, u32 flags);
struct file *hmm_attach_clone(struct hmm_heap *from, u32 flags);
struct file *hmm_attach_join(struct hmm_client *via, struct hmm_heap *heap, u32 flags, u64 bytes);
struct file *hmm_attach_named(struct hmm_client *via, struct hmm_attach_args *args);

#endif /* HMM_ATTACH_H */
