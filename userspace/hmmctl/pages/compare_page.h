/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The page of hmmctl compare. */
#ifndef HMMCTL_COMPARE_PAGE_H
#define HMMCTL_COMPARE_PAGE_H

#include "compare/comparison.h"
#include "page.h"

/* These keep a page under 5 MB.  The rows are those of one trace. */
#define PAGE_MAX_TRACES	50
#define PAGE_MAX_ROWS	64

void compare_page_write(FILE *out, const struct comparison *comparison);

#endif /* HMMCTL_COMPARE_PAGE_H */
