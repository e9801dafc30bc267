/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Calls that the recorder could not see: whose they were, why, and what to do instead. */
#ifndef HMMCTL_RECORD_UNSEEN_H
#define HMMCTL_RECORD_UNSEEN_H

#include "log.h"

/*
 * Read the notes in @log, fill in each image's program, and warn of what is
 * missing.  hmmctl has started the program called @name as process @pid.
 * Returns true if calls are known to be missing.
 */
bool unseen_report(struct log *log, pid_t pid, const char *name);

#endif /* HMMCTL_RECORD_UNSEEN_H */
