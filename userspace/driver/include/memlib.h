/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The malloc lab's model of memory, for a file that has none beside it. */
#ifndef HMM_MEMLIB_H
#define HMM_MEMLIB_H

#include <stdint.h>
#include <unistd.h>

void mem_init(void);
void mem_reset_brk(void);
void *mem_sbrk(intptr_t bytes);
void *mem_heap_lo(void);
void *mem_heap_hi(void);
size_t mem_heapsize(void);
size_t mem_pagesize(void);
void *mem_memcpy(void *to, const void *from, size_t size);
void *mem_memset(void *to, int byte, size_t size);
uint64_t mem_read(const void *from, size_t size);
void mem_write(void *to, uint64_t value, size_t size);

/* The same, as some courses name them. */
#ifdef MM_BOOL_init
void *mm_sbrk(intptr_t bytes);
void *mm_heap_lo(void);
void *mm_heap_hi(void);
size_t mm_heapsize(void);
size_t mm_pagesize(void);
void *mm_memcpy(void *to, const void *from, size_t size);
void *mm_memset(void *to, int byte, size_t size);
#endif

#endif /* HMM_MEMLIB_H */
