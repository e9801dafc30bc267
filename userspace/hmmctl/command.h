/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Command lines that are shown to the user, to be pasted into a shell. */
#ifndef HMMCTL_COMMAND_H
#define HMMCTL_COMMAND_H

/* @command with one more @word, in quotes if it needs them.  Frees @command, which may be NULL. */
char *command_add(char *command, const char *word);

#endif /* HMMCTL_COMMAND_H */
