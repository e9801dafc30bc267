/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_LOCATE_H
#define HMM_LOCATE_H

#include <limits.h>
#include <stdbool.h>

/*
 * The absolute path of the program that exec would run for @name, looking in
 * $PATH if @search is set and @name has no slash.  Just @name if there is none.
 * It does not call malloc, so the child of a vfork may use it.
 */
void hmm_locate(const char *name, bool search, char path[PATH_MAX]);

#endif /* HMM_LOCATE_H */
