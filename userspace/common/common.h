/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What hmmctl and the preload libraries share.  No function here calls malloc. */
#ifndef HMM_COMMON_H
#define HMM_COMMON_H

#include <stdbool.h>

#include "internal.h"

#define ARRAY_SIZE(a) (sizeof(a) / sizeof((a)[0]))

/* Marks what a preloaded library replaces. */
#define EXPORT __attribute__((visibility("default")))

/* early.c */

/* Works before environ is set, and in programs that bring their own getenv.  Empty is unset. */
const char *hmm_getenv(const char *name);

/* A page that is zero again in the child of any kind of fork, or NULL. */
void *hmm_page_wiped_on_fork(void);

/* parse.c */

/* Digits, or 0x and hex digits, then perhaps K, M or G (also as KB, KiB and so on). */
bool hmm_parse_size(const char *text, uint64_t *size);

/* The place of @text in the NULL-terminated @names, whatever its case, or -1. */
int hmm_parse_name(const char *text, const char *const *names);

extern const char *const hmm_fit_names[];

#endif /* HMM_COMMON_H */
