/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Reading a trace, one operation at a time, in memory that grows only with the
 * blocks that are live.  Warnings and errors go to standard error.
 */
#ifndef HMMCTL_TRACE_H
#define HMMCTL_TRACE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum trace_kind {
	TRACE_ALLOC,	/* whatever was in the slot stays allocated */
	TRACE_REALLOC,
	TRACE_FREE,
	TRACE_FREE_NULL,
};

/**
 * struct trace_op - an operation
 * @size: bytes asked for
 * @slot: a small number that stands for the block, and is used again after it
 * @kind: enum trace_kind
 * @align_shift: the logarithm of the alignment that an allocation asks for, or 0
 */
struct trace_op {
	uint64_t size;
	uint32_t slot;
	uint16_t kind;
	uint16_t align_shift;
};

struct trace;
struct line;
struct recording;

/* A file, which may be compressed, or "-" for standard input.  NULL on an error. */
struct trace *trace_open(const char *path);

/* Takes over @in.  @name is for messages. */
struct trace *trace_from_stream(FILE *in, const char *name);

/* 1 for an operation, 0 at the end, -1 on an error. */
int trace_next(struct trace *trace, struct trace_op *op);

/* Gets each @line of a full recording, which comes after so many @ops. */
typedef void trace_observer(void *context, const struct recording *recording,
			    const struct line *line, uint64_t ops);

/* False if @trace is no full recording. */
bool trace_observe(struct trace *trace, trace_observer *observer, void *context);

const char *trace_name(const struct trace *trace);

/* Of the latest operation. */
uint64_t trace_line(const struct trace *trace);

/* The name that the latest operation has left its block with.  A log's ids are addresses. */
uint64_t trace_id(const struct trace *trace);
bool trace_ids_are_addresses(const struct trace *trace);

void trace_close(struct trace *trace);

#endif /* HMMCTL_TRACE_H */
