/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_IOCTL_MESSAGE_H
#define HMM_IOCTL_MESSAGE_H

#include "heap/client.h"

int hmm_ioctl_send(struct hmm_client *client, const struct hmm_send_args __user *user,
		   bool publish);
int hmm_ioctl_post(struct file *file, struct hmm_post_args __user *user);
int hmm_ioctl_receive(struct file *file, struct hmm_receive_args __user *user);
int hmm_ioctl_let_go(struct hmm_client *client, const struct hmm_free_args __user *user);
int hmm_ioctl_hold(struct hmm_client *client, const struct hmm_free_args __user *user);
int hmm_ioctl_watch(struct hmm_client *client, const struct hmm_watch_args __user *user);
int hmm_ioctl_set_inbox(struct hmm_client *client, const struct hmm_inbox_args __user *user);

#endif /* HMM_IOCTL_MESSAGE_H */
