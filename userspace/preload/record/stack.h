/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_RECORD_STACK_H
#define HMM_RECORD_STACK_H

#include <stdint.h>

/*
 * The hash of this thread's call stack, or 0 if it is not to be had.  A stack that
 * is new to the @image is logged.  This may call malloc, and changes errno.
 */
uint64_t stack_capture(uint32_t image);

void stack_end_thread(void);

#endif /* HMM_RECORD_STACK_H */
