/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The memory of CS107's earlier edition, which grows by pages. */
#ifndef HMM_SEGMENT_H
#define HMM_SEGMENT_H

#include <stddef.h>

#define PAGE_SIZE 4096

void *init_heap_segment(size_t pages);
void *extend_heap_segment(size_t pages);
void *heap_segment_start(void);
size_t heap_segment_size(void);

#endif /* HMM_SEGMENT_H */
