/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What one line of a trace says, in each of the three formats. */
#ifndef HMMCTL_PARSE_H
#define HMMCTL_PARSE_H

#include <stddef.h>
#include <stdint.h>

enum trace_format {
	FORMAT_UNKNOWN,
	FORMAT_REP,
	FORMAT_SCRIPT,
	FORMAT_MTRACE,
};

enum line_kind {
	LINE_NOTHING,
	LINE_HEADER,
	LINE_ALLOC,
	LINE_REALLOC,
	LINE_FREE,
	LINE_FAILED_CALL,	/* mtrace */
	LINE_REALLOC_FROM,	/* mtrace writes a realloc on two lines */
	LINE_REALLOC_TO,
};

#define HEADER_MAX 4

/**
 * struct line - a line, understood
 * @kind: what it is
 * @format: the one that it belongs to, if that shows
 * @id: the block
 * @new_id: its name after a realloc
 * @size: bytes asked for
 * @header: the numbers on a header line
 * @header_count: how many
 */
struct line {
	enum line_kind kind;
	enum trace_format format;
	uint64_t id;
	uint64_t new_id;
	uint64_t size;
	uint64_t header[HEADER_MAX];
	size_t header_count;
};

/* Cuts @text up.  Returns NULL, or what was expected; @line->format is set either way. */
const char *parse_line(char *text, struct line *line);

#endif /* HMMCTL_PARSE_H */
