/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_FOREIGN_H
#define HMMCTL_FOREIGN_H

#include <stddef.h>

/* What the file that begins with @start is, and what to do about it; NULL if unknown. */
const char *foreign_format(const char *start, size_t size);

#endif /* HMMCTL_FOREIGN_H */
