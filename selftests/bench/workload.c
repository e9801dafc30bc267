// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <stdlib.h>
#include <string.h>

#include "measure.h"
#include "trace/trace.h"

#define MAX_OPS 1000000

struct workload workload_load(const char *path)
{
	struct workload w = { .ops = calloc(MAX_OPS, sizeof(*w.ops)) };
	struct trace *trace = trace_open(path);
	const char *name = basename(path);
	struct trace_op op;
	int ret = 0;

	if (!trace || !w.ops)
		exit(1);
	while (w.count < MAX_OPS && (ret = trace_next(trace, &op)) > 0)
		if (op.kind != TRACE_FREE_NULL)
			w.ops[w.count++] = (struct bench_op){ op.slot, op.size };
	if (ret < 0)
		exit(1);
	trace_close(trace);
	snprintf(w.name, sizeof(w.name), "%.*s", (int)strcspn(name, "."), name);
	return w;
}
