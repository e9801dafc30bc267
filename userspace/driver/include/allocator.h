/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* CS107's header, for a file that has none beside it.  Editions differ in myinit's arguments. */
#ifndef HMM_ALLOCATOR_H
#define HMM_ALLOCATOR_H

#include <stdbool.h>
#include <stddef.h>

#define ALIGNMENT 8
#define MAX_REQUEST_SIZE (1 << 30)
#define ANY_ARGUMENTS ()

bool myinit ANY_ARGUMENTS;
void *mymalloc(size_t size);
void *myrealloc(void *payload, size_t size);
void myfree(void *payload);
bool validate_heap(void);

#endif /* HMM_ALLOCATOR_H */
