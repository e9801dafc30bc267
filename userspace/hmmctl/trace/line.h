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
	FORMAT_RECORDING,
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

	/* Only in a full recording. */
	LINE_THREAD_END,
	LINE_TRIM,
	LINE_PAGES,
	LINE_SAMPLE,
};

#define HEADER_MAX 4
#define GROUP_PAGES 64

/**
 * struct page_group - GROUP_PAGES pages of a process
 * @address: of the first; a multiple of the group's size
 * @resident: a bit for each that is resident and anonymous
 * @is_heap: all of those are known to be the allocator's
 */
struct page_group {
	uint64_t address;
	uint64_t resident;
	bool is_heap;
};

/**
 * struct sample - a process's real memory
 * @time: microseconds since the recording began
 * @resident: anonymous bytes
 * @peak: the most that has been resident so far, with code and files
 */
struct sample {
	uint64_t time;
	uint64_t resident;
	uint64_t peak;
};

/**
 * struct line - a line, understood
 * @kind: what it is
 * @format: the one that it belongs to, if that shows
 * @id: the block, or the thread that ends
 * @new_id: its name after a realloc
 * @size: bytes asked for
 * @lacks_size: the line gives none
 * @header: the numbers on a header line
 * @address: in a full recording, where the block lies
 * @stack: the id of its stack, or 0
 * @align: what it has asked for, or 0
 * @group: of LINE_PAGES
 * @sample: of LINE_SAMPLE
 * @header_count: how many
 */
struct line {
	enum line_kind kind;
	enum trace_format format;
	uint64_t id;
	uint64_t new_id;
	uint64_t size;
	bool lacks_size;
	union {
		uint64_t header[HEADER_MAX];
		struct {
			uint64_t address;
			uint64_t stack;
			uint64_t align;
		};
		struct page_group group;
		struct sample sample;
	};
	size_t header_count;
};

#endif /* HMMCTL_LINE_H */
