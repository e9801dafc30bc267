/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_INPUT_H
#define HMMCTL_INPUT_H

#include <stdio.h>

/*
 * Open a file, or standard input for "-", and undo any compression.  Reading
 * fails with EBADMSG where compressed data is damaged.  On an error, this says
 * why, calling the file @name, and returns NULL.
 */
FILE *input_open(const char *path, const char *name);

#endif /* HMMCTL_INPUT_H */
