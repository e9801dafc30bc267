/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_MODULE_IOCTL_H
#define HMM_MODULE_IOCTL_H

struct file;

long hmm_ioctl(struct file *file, unsigned int cmd, unsigned long arg);

#endif /* HMM_MODULE_IOCTL_H */
