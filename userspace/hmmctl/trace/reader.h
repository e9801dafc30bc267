/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the lines of a trace say, by the rules of its format. */
#ifndef HMMCTL_READER_H
#define HMMCTL_READER_H

#include "recording.h"
#include "source.h"
#include "valgrind.h"

/**
 * struct reader - a trace being read; all zeroes at first
 * @format: the survey's, or the malloc lab's if that found none
 * @ops: lines so far that allocate, reallocate or free
 * @header: the numbers before the first operation
 * @header_count: how many
 * @size: the latest in a malloc-lab trace, if @has_size
 * @has_size: a line has given a size
 * @sizes_missing: lines that have had to repeat it
 * @realloc_from: the first half of an mtrace realloc, if @in_realloc
 * @in_realloc: the next line must be the second half
 * @sheet: the columns of a script
 * @valgrind: the state of such a log
 * @rest: what is left of its latest line, or NULL
 * @recording: the state of a full recording
 * @scratch: a copy of the line, to cut into cells
 * @source: the text
 */
struct reader {
	enum trace_format format;
	uint64_t ops;
	uint64_t header[HEADER_MAX];
	size_t header_count;
	uint64_t size;
	bool has_size;
	uint64_t sizes_missing;
	uint64_t realloc_from;
	bool in_realloc;
	struct sheet sheet;
	struct valgrind valgrind;
	const char *rest;
	struct recording recording;
	char scratch[LINE_MAX_LENGTH + 1];
	struct source source;
};

/* Takes over @in, until reader_close().  False if out of memory. */
bool reader_open(struct reader *reader, FILE *in, const char *name);
void reader_close(struct reader *reader);

/*
 * 1 for a line of the kind LINE_ALLOC, LINE_REALLOC, LINE_FREE or LINE_EXEC, or of
 * one that only a full recording has; 0 at the end, and -1 on an error.  Warnings and
 * errors go to standard error.
 */
int reader_next(struct reader *reader, struct line *line);

#endif /* HMMCTL_READER_H */
