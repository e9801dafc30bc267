/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The lines of a trace, with its format known before the first is handed out. */
#ifndef HMMCTL_SOURCE_H
#define HMMCTL_SOURCE_H

#include "survey.h"

/**
 * struct source - a text being read; all zeroes at first
 * @name: for messages
 * @survey: its format
 * @held: the lines that the survey has read, each with a NUL after it
 * @held_size: their bytes
 * @held_used: those that have been handed out
 * @held_terminated: the last of them had a line end
 * @after_held: what lines_next() gave after them, if that was not a line; else 1
 * @text: the latest line, which the caller may cut up
 * @number: its number
 * @terminated: it had a line end
 * @excerpt: its start, for messages
 * @warnings: so far
 * @is_quiet: they are not shown, as this is a second reading
 * @lines: the rest of the text
 */
struct source {
	const char *name;
	struct survey survey;
	char *held;
	size_t held_size;
	size_t held_used;
	bool held_terminated;
	int after_held;
	char *text;
	uint64_t number;
	bool terminated;
	char excerpt[48];
	uint64_t warnings;
	bool is_quiet;
	struct lines lines;
};

/* Takes over @in, and reads until the format shows.  False if out of memory. */
bool source_open(struct source *source, FILE *in, const char *name);
void source_close(struct source *source);

/* 1 for a line, 0 at the end, -1 on an error, which has been reported. */
int source_next(struct source *source);

/* Messages about the latest line.  A warning returns 0, and an error -1. */
int source_warning(struct source *source, const char *text);
int source_error(const struct source *source, const char *text);

/* Only the first few warnings are shown; this counts the rest. */
void source_report(const struct source *source);

#endif /* HMMCTL_SOURCE_H */
