/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A trace, read once and kept in a temporary file, so that it can be played many times. */
#ifndef HMMCTL_SPOOL_H
#define HMMCTL_SPOOL_H

#include "trace/trace.h"

/**
 * struct spool - a trace's operations
 * @name: the trace's
 * @file: of struct trace_op
 * @ops: how many
 */
struct spool {
	const char *name;
	FILE *file;
	uint64_t ops;
};

/* Reads @trace to its end, and closes it.  On an error, these say why and exit. */
struct spool spool_trace(struct trace *trace);
void spool_rewind(const struct spool *spool);
struct trace_op spool_next(const struct spool *spool);
void spool_close(const struct spool *spool);

#endif /* HMMCTL_SPOOL_H */
