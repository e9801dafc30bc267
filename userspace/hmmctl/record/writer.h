/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The lines of a trace, in format 1 or 2. */
#ifndef HMMCTL_RECORD_WRITER_H
#define HMMCTL_RECORD_WRITER_H

#include "stacks.h"

/**
 * struct recorded_block - a live block
 * @id: its name in the trace
 * @address: in the process
 * @size: asked for
 * @stack: its number in struct stacks
 * @align_shift: as in struct log_event
 */
struct recorded_block {
	uint64_t id, address, size;
	uint32_t stack, align_shift;
};

/**
 * struct writer - one file; the caller sets the first two members, and zeroes the rest
 * @out: where it goes
 * @stacks: NULL for format 1
 * @stack_ids: by number, for the stacks that the file has so far
 * @frame_ids: likewise for each place's first frame, by index
 * @frames: in the file
 */
struct writer {
	FILE *out;
	struct stacks *stacks;
	struct ids stack_ids, frame_ids;
	uint64_t frames;
};

/* The figures are for the header of format 1. */
void write_start(struct writer *writer, uint64_t ids, uint64_t ops, uint64_t peak);
void write_end(struct writer *writer);

/* @mark is 'a', 'r' or 'f'. */
void write_call(struct writer *writer, char mark, const struct recorded_block *block);

/* Format 1 leaves these out.  The other events are those from LOG_THREAD to LOG_TRIM. */
void write_program(struct writer *writer, const struct image *image);
void write_other(struct writer *writer, const struct log_event *event, uint64_t thread);
void write_sample(struct writer *writer, const struct sample *sample,
		  const struct page_group *groups, size_t count);

#endif /* HMMCTL_RECORD_WRITER_H */
