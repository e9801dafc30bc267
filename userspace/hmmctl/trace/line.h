/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What a line of a trace says, whatever its format. */
#ifndef HMMCTL_LINE_H
#define HMMCTL_LINE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum trace_format {
	FORMAT_UNKNOWN,
	FORMAT_REP,
	FORMAT_SCRIPT,
	FORMAT_MTRACE,
	FORMAT_VALGRIND,
};

enum line_kind {
	LINE_NOTHING,
	LINE_HEADER,
	LINE_ALLOC,
	LINE_REALLOC,
	LINE_FREE,
	LINE_FAILED_CALL,	/* in a log */
	LINE_EXEC,		/* in a log: all blocks are gone */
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
 * @lacks_size: the line gives none
 * @header: the numbers on a header line
 * @header_count: how many
 */
struct line {
	enum line_kind kind;
	enum trace_format format;
	uint64_t id;
	uint64_t new_id;
	uint64_t size;
	bool lacks_size;
	uint64_t header[HEADER_MAX];
	size_t header_count;
};

#endif /* HMMCTL_LINE_H */
