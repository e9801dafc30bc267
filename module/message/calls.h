/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The calls that pass messages.  Their arguments are in kernel memory, and not yet validated. */
#ifndef HMM_POST_CALLS_H
#define HMM_POST_CALLS_H

#include <linux/poll.h>

#include "heap/client.h"

/* send.c */
int hmm_send(struct hmm_client *client, const struct hmm_send_args *args, bool publish);

/* receive.c */
int hmm_receive(struct hmm_client *client, u64 timeout_ns, struct hmm_message __user *to);
int hmm_inbox_set(struct hmm_client *client, const struct hmm_inbox_args *args);
__poll_t hmm_poll(struct file *file, poll_table *wait);

#endif /* HMM_POST_CALLS_H */
