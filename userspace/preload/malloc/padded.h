/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A pointer that is aligned more strictly than the kernel can place lies inside a longer block. */
#ifndef HMM_MALLOC_PADDED_H
#define HMM_MALLOC_PADDED_H

#include "heap.h"

#pragma GCC visibility push(hidden)

/* An aligned pointer into @payload, which has @align bytes to spare. */
void *padded_make(char *payload, size_t align);

/* The block around @ptr if that is a padded pointer; or else 0, where no block starts. */
size_t padded_block(const void *ptr);

/* Afterwards, @ptr is no longer one. */
void padded_forget(void *ptr);

#pragma GCC visibility pop

#endif /* HMM_MALLOC_PADDED_H */
