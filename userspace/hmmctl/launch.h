/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Starting a program with one of our libraries preloaded. */
#ifndef HMMCTL_LAUNCH_H
#define HMMCTL_LAUNCH_H

/* The path of the file called @name in lib/hmm, which is installed relative to hmmctl. */
char *installed_path(const char *name);

/* The same, for a library that is to be preloaded. */
char *library_path(const char *name);

/* Become the program, with @library before whatever LD_PRELOAD already names. */
void launch_exec(const char *library, char *const *argv) __attribute__((noreturn));

/*
 * Fork and return 0 in the child.  In the parent, wait for it, passing on the
 * signals that ask for an end, and return its pid, with its status as a shell
 * would give it in @status.
 */
int launch_and_wait(int *status);

void set_variable(const char *name, const char *value);

#endif /* HMMCTL_LAUNCH_H */
