/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A trace, read once and kept in a temporary file, so that it can be played many times. */
#ifndef HMMCTL_SPOOL_H
#define HMMCTL_SPOOL_H

#include "trace/trace.h"

/* An operation, and its line in the trace. */
struct spool_op {
	struct trace_op op;
	uint64_t line;
};

enum turn_kind {
	TURN_THREAD,	/* the operations that follow are this thread's */
	TURN_END,	/* this thread ends */
	TURN_TRIM,	/* the program calls malloc_trim */
	TURN_SAMPLE,	/* the recording has a sample of this number */
};

/**
 * struct turn - what a full recording has between two operations
 * @ops: those before it
 * @kind: enum turn_kind
 * @number: a thread's is 0 for the first, and is used again once the thread has ended
 */
struct turn {
	uint64_t ops;
	uint32_t kind;
	uint32_t number;
};

/**
 * struct spool - a trace's operations
 * @name: the trace's
 * @file: of struct spool_op, and after the last of those, of struct turn
 * @ops: how many
 * @reallocs: how many of them resize a block
 * @slots: one more than the highest slot
 * @most_blocks: the most blocks that are live at once, if every request is served
 * @peak_live: the most bytes that are
 * @peak_op: the number, from 1, of the first operation after which they are
 * @recorded: what else a full recording says; NULL for another trace
 */
struct spool {
	const char *name;
	FILE *file;
	uint64_t ops;
	uint64_t reallocs;
	uint64_t slots;
	uint64_t most_blocks;
	uint64_t peak_live;
	uint64_t peak_op;
	struct recorded *recorded;
};

/* Reads @trace to its end, and closes it.  On an error, these say why and exit. */
struct spool spool_trace(struct trace *trace);

/* Get @count operations, from number @first on.  Threads may do this at the same time. */
void spool_read(const struct spool *spool, uint64_t first, size_t count, struct spool_op *ops);
void spool_close(const struct spool *spool);

#endif /* HMMCTL_SPOOL_H */
