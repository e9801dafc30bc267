/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Return addresses, from libunwind.  Only a full recording loads it.  It may call malloc. */
#ifndef HMM_RECORD_UNWIND_H
#define HMM_RECORD_UNWIND_H

#include <stdbool.h>

/* Call once, while the process has one thread.  False if there is no libunwind. */
bool unwind_load(void);

/* Returns how many @addresses it has found. */
int unwind(void **addresses, int most);

#endif /* HMM_RECORD_UNWIND_H */
