/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Telling a trace's format from its first lines. */
#ifndef HMMCTL_SURVEY_H
#define HMMCTL_SURVEY_H

#include "ids.h"
#include "lines.h"
#include "sheet.h"

/**
 * struct survey - what the lines so far have shown; all zeroes at first
 * @format: the best answer yet
 * @doubtful: set by survey_end() if rows with tabs could be of either format
 * @pid: in a valgrind log, the process to read
 * @first_pid: the first that such a log names
 * @sheet: the lines, taken as a table
 * @rows: those that are operations, with tabs between their cells
 * @firsts: the first number of each such row that allocates
 * @seconds: the second
 * @previous: both, of the latest
 * @frees: frees that suit a script, less those that suit a malloc-lab trace
 * @counting: likewise, for rows whose would-be id is one more than the one before
 * @scratch: a copy of the line, to cut up
 */
struct survey {
	enum trace_format format;
	bool doubtful;
	uint64_t pid;
	uint64_t first_pid;
	struct sheet sheet;
	uint64_t rows;
	struct ids firsts;
	struct ids seconds;
	uint64_t previous[2];
	int64_t frees;
	int64_t counting;
	char scratch[LINE_MAX_LENGTH + 1];
};

/* Look at one more line.  True once the format is certain. */
bool survey_line(struct survey *survey, const char *text);

/* Settle on a format, whether it is @certain or not. */
void survey_end(struct survey *survey, bool certain);

#endif /* HMMCTL_SURVEY_H */
