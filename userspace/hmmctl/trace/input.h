/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMMCTL_INPUT_H
#define HMMCTL_INPUT_H

#include <stdio.h>

/* Open a file, through gzip if it is compressed, or "-".  NULL, with errno, on an error. */
FILE *input_open(const char *path);

#endif /* HMMCTL_INPUT_H */
