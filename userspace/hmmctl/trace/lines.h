/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Lines of text, whatever the encoding and the line ends. */
#ifndef HMMCTL_LINES_H
#define HMMCTL_LINES_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Far beyond any real line, though an mtrace caller can be a long C++ name. */
#define LINE_MAX_LENGTH 65536

/**
 * struct lines - a text being read
 * @in: its bytes
 * @ahead: the first of them, read to find the encoding
 * @ahead_count: how many
 * @ahead_used: how many of those are behind us
 * @unit: bytes in a code unit: 1, 2 or 4
 * @big_endian: their order
 * @after_cr: a line feed now is the rest of a line end
 * @terminated: the latest line had a line end
 * @number: of the latest line
 * @error: why lines_next() failed
 * @text: the latest line in ASCII, with '?' for other characters
 */
struct lines {
	FILE *in;
	unsigned char ahead[4];
	unsigned int ahead_count;
	unsigned int ahead_used;
	unsigned int unit;
	bool big_endian;
	bool after_cr;
	bool terminated;
	uint64_t number;
	const char *error;
	char text[LINE_MAX_LENGTH + 1];
};

/* @lines is zeroed. */
void lines_init(struct lines *lines, FILE *in);

/* 1 for a line, 0 at the end, -1 on an error. */
int lines_next(struct lines *lines);

#endif /* HMMCTL_LINES_H */
