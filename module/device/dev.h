/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_DEV_H
#define HMM_DEV_H

struct hmm_heap;

int hmm_device_register(struct hmm_heap *heap);
void hmm_device_unregister(void);

#endif /* HMM_DEV_H */
