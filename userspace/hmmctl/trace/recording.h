/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Format 2, the full recording, which docs/traces.md describes. */
#ifndef HMMCTL_RECORDING_H
#define HMMCTL_RECORDING_H

#include <stdio.h>

#include "line.h"

#define RECORDING_MAGIC "hmm-recording"

/**
 * struct frame - a call in a stack; a name that is unknown is NULL
 * @object: the program or library
 * @offset: the call's address in that file
 * @function: that makes the call
 * @file: of the source
 * @line: in that; 0 if unknown
 */
struct frame {
	char *object;
	uint64_t offset;
	char *function;
	char *file;
	uint64_t line;
};

/* @frames are indexes, the innermost first. */
struct frame_stack {
	uint32_t *frames;
	size_t depth;
};

/**
 * struct recording - what the lines so far have defined; all zeroes at first
 * @page_size: of the recorded machine
 * @pid: of the process
 * @program: the latest that it has run, or NULL
 * @allocator: the library with that one's malloc, or NULL
 * @thread: whose calls these are
 * @latest: the latest sample, but with the highest peak of any
 * @frames: id N is at index N - 1
 * @frame_count: how many
 * @stacks: likewise
 * @stack_count: how many
 * @has_begun: the first line has been read
 * @has_ended: and the last
 */
struct recording {
	uint64_t page_size;
	uint64_t pid;
	char *program, *allocator;
	uint64_t thread;
	struct sample latest;
	struct frame *frames;
	size_t frame_count;
	struct frame_stack *stacks;
	size_t stack_count;
	bool has_begun, has_ended;
};

/* Whether @text is the first line of a full recording, of whatever version. */
bool recording_starts(const char *text);

/* Read one line, and cut up its @text.  Returns NULL, or what is wrong. */
const char *recording_parse(struct recording *recording, char *text, struct line *line);
void recording_clear(struct recording *recording);

/* Whether the file @object is a part of the C library, which the dynamic linker is too. */
bool is_c_library(const char *object);

#endif /* HMMCTL_RECORDING_H */
