/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The calls that pass messages.  Their arguments are in kernel memory, and not yet validated. */
#ifndef HMM_CALLS_H
#define HMM_CALLS_H

#include <linux/poll.h>

#include "heap/client.h"

enum hmm_route { HMM_SEND, HMM_PUBLISH, HMM_SUBMIT };

/* send.c */
int hmm_send(struct hmm_client *client, const struct hmm_post_args *args, enum hmm_route route);

/* receive.c */
int hmm_receive(struct hmm_client *client, u64 timeout_ns, struct hmm_message __user *to);
__poll_t hmm_poll(struct file *file, poll_table *wait);

/* client.c */
int hmm_set_inbox(struct hmm_client *client, const struct hmm_inbox_args *args);
int hmm_watch(struct hmm_client *client, u64 id);
int hmm_hold(struct hmm_client *client, u64 offset);
int hmm_unhold(struct hmm_client *client, u64 offset);
void hmm_mail_end(struct hmm_heap *heap);

/* The same, under the heap's lock. */
bool hmm_mail_close(struct hmm_client *client);
bool hmm_mail_drop_one(struct hmm_client *client, bool hand);

#endif /* HMM_CALLS_H */
