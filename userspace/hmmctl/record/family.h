/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Running a program, and waiting for it and for all that it starts. */
#ifndef HMMCTL_RECORD_FAMILY_H
#define HMMCTL_RECORD_FAMILY_H

#include <signal.h>
#include <stdbool.h>

/**
 * struct family - a program and its descendants
 * @pid: the program's
 * @status: as a shell would give it
 * @some_remain: the wait is over, but descendants still run
 * @old_mask: the signals that were blocked before family_start()
 */
struct family {
	pid_t pid;
	int status;
	bool some_remain;
	sigset_t old_mask;
};

/* Call first.  It may return in a new process, which then stands in for hmmctl. */
void family_prepare(void);

/* Fork, and return true in the child.  In hmmctl, the signals that ask for an end stay blocked. */
bool family_start(struct family *family);

/* Wait for the program; with @follow, then for its descendants, until a signal asks for an end. */
void family_wait(struct family *family, bool follow);

/* Let signals end hmmctl again. */
void family_unblock(const struct family *family);

#endif /* HMMCTL_RECORD_FAMILY_H */
