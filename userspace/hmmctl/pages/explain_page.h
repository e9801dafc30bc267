/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_EXPLAIN_PAGE_H
#define HMMCTL_EXPLAIN_PAGE_H

#include "explain/explanation.h"
#include "page.h"

void explain_page_write(FILE *out, const struct explanation *explanation);

#endif /* HMMCTL_EXPLAIN_PAGE_H */
