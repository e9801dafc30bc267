/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The program and its libraries, as far as hmmctl needs them to name an address. */
#ifndef HMM_RECORD_OBJECTS_H
#define HMM_RECORD_OBJECTS_H

#include <stdint.h>

/* Log the objects that have been loaded since the last call for this @image. */
void objects_log_new(uint32_t image);

/*
 * Call @unload, and keep the addresses of what it unloads from being used again.
 * libunwind and the log both remember code by its address.
 */
int objects_retire(int (*unload)(void *handle), void *handle);

#endif /* HMM_RECORD_OBJECTS_H */
