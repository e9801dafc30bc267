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
 * @start: the first of them, which tell what a file is if it is no trace
 * @start_count: how many
 * @ahead: the very first, read to find the encoding
 * @ahead_count: how many
 * @ahead_used: how many of those are behind us
 * @unit: bytes in a code unit: 1, 2 or 4
 * @big_endian: their order
 * @lenient: other programs write into this text, so that no line is an error
 * @after_cr: a line feed now is the rest of a line end
 * @terminated: the latest line had a line end
 * @number: of the latest line
 * @error: why lines_next() failed
 * @text: the latest line in ASCII, with tabs, and with '?' for other characters
 */
struct lines {
	FILE *in;
	char start[512];
	size_t start_count;
	unsigned char ahead[4];
	unsigned int ahead_count;
	unsigned int ahead_used;
	unsigned int unit;
	bool big_endian;
	bool lenient;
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

/* Read on until @lines->start is full.  No more lines can be had after this. */
void lines_fill_start(struct lines *lines);

#endif /* HMMCTL_LINES_H */
