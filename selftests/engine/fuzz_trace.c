// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Whatever the text, the reader frees and resizes only slots that it has filled. */
#include <assert.h>
#include <stdbool.h>
#include <stdlib.h>

#include "trace/trace.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct trace_op op;
	struct trace *trace;
	bool *filled;

	if (!size)
		return 0;
	trace = trace_from_stream(fmemopen((void *)data, size, "r"), "input");
	filled = calloc(size, sizeof(*filled));
	while (trace_next(trace, &op) > 0) {
		if (op.kind == TRACE_FREE_NULL)
			continue;
		assert(op.slot < size);
		assert(op.kind == TRACE_ALLOC || filled[op.slot]);
		filled[op.slot] = op.kind == TRACE_ALLOC || (op.kind == TRACE_REALLOC && op.size);
	}
	free(filled);
	trace_close(trace);
	return 0;
}
