/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The traces that hmmctl grade brings. */
#ifndef HMMCTL_CASES_H
#define HMMCTL_CASES_H

#include "cli.h"
#include "replay/spool.h"

/* The short case that not every course asks an allocator to pass. */
#define CASE_FREE_NULL "case:free-null"

/* These return a new array, and its length in *@count. */
struct spool *cases_short(size_t *count);
struct spool *cases_bundled(size_t *count);

/* A trace from its text.  @name must outlive it. */
struct spool spool_text(const char *name, const char *text);

#endif /* HMMCTL_CASES_H */
