/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Cutting a trace down to a few operations that still show a fault. */
#ifndef HMMCTL_SHRINK_H
#define HMMCTL_SHRINK_H

#include "examine.h"

/* The shortest trace that turns up within some seconds, as text.  The caller frees it. */
char *shrink(const struct student *student, const struct spool *spool, const struct outcome *fault);

#endif /* HMMCTL_SHRINK_H */
