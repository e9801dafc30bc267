// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "cli.h"
#include "progress.h"
#include "spool.h"

struct spool spool_trace(struct trace *trace)
{
	struct spool spool = { .name = trace_name(trace), .file = fdopen(temp_fd(), "w+") };
	struct trace_op op;
	int ret;

	if (!spool.file)
		err(EXIT_FAILURE, "cannot keep the trace");
	while ((ret = trace_next(trace, &op)) > 0) {
		fwrite(&op, sizeof(op), 1, spool.file);
		progress("reading", ++spool.ops, 0);
	}
	progress_clear();
	trace_close(trace);
	if (ret)
		exit(EXIT_USAGE);
	if (fflush(spool.file) || ferror(spool.file))
		err(EXIT_FAILURE, "cannot keep the trace in %s (set TMPDIR)", temp_dir());
	return spool;
}

void spool_rewind(const struct spool *spool)
{
	rewind(spool->file);
}

struct trace_op spool_next(const struct spool *spool)
{
	struct trace_op op;

	if (fread(&op, sizeof(op), 1, spool->file) != 1)
		err(EXIT_FAILURE, "cannot read the trace back");
	return op;
}

void spool_close(const struct spool *spool)
{
	fclose(spool->file);
}
