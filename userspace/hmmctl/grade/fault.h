/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Telling a student about a fault. */
#ifndef HMMCTL_FAULT_H
#define HMMCTL_FAULT_H

#include "examine.h"

/* The verdict, where in the source, and what has happened on which line of the trace @name. */
void fault_print(FILE *out, const char *name, const struct outcome *fault);

/*
 * Cut @spool down, save what is left in the current folder, and print that with @command, which
 * runs it again.  Unless @quiet, what the allocator prints on it shows.  Returns the new file's
 * name, to be freed; or NULL.
 */
char *fault_cut_down(FILE *out, const struct student *student, const struct spool *spool,
		     const struct outcome *fault, const char *command, bool quiet);

#endif /* HMMCTL_FAULT_H */
