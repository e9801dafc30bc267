// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/param.h>
#include <unistd.h>

#include "cli.h"
#include "progress.h"
#include "recorded.h"
#include "spool.h"

/**
 * struct tally - what is live at one point of a trace
 * @sizes: of the block in each slot, or 0
 * @room: entries in @sizes
 * @blocks: how many are live, which includes those that have lost their slot
 * @bytes: in them; UINT64_MAX from the time that they are too many to count
 */
struct tally {
	uint64_t *sizes;
	size_t room;
	uint64_t blocks;
	uint64_t bytes;
};

static void count(struct spool *spool, struct tally *tally, const struct trace_op *op)
{
	uint64_t old;

	if (op->kind == TRACE_FREE_NULL)
		return;
	if (op->slot >= tally->room) {
		tally->room = 2 * ((size_t)op->slot + 512);
		tally->sizes = xreallocarray(tally->sizes, tally->room, sizeof(*tally->sizes));
	}
	old = op->kind == TRACE_ALLOC ? 0 : tally->sizes[op->slot];
	tally->sizes[op->slot] = op->size;
	tally->blocks += !!op->size - !!old;
	if (tally->bytes == UINT64_MAX ||
	    __builtin_add_overflow(tally->bytes - old, op->size, &tally->bytes))
		tally->bytes = UINT64_MAX;

	spool->reallocs += old && op->size;
	spool->slots = MAX(spool->slots, op->slot + 1ULL);
	spool->most_blocks = MAX(spool->most_blocks, tally->blocks);
	if (tally->bytes > spool->peak_live) {
		spool->peak_live = tally->bytes;
		spool->peak_op = spool->ops;
	}
}

struct spool spool_trace(struct trace *trace)
{
	struct spool spool = { .name = trace_name(trace), .file = fdopen(temp_fd(), "w+") };
	struct tally tally = {};
	struct spool_op next;
	int ret;

	if (!spool.file)
		err(EXIT_FAILURE, "cannot keep the trace");
	spool.recorded = recorded_follow(trace, true);
	while ((ret = trace_next(trace, &next.op)) > 0) {
		next.line = trace_line(trace);
		fwrite_unlocked(&next, sizeof(next), 1, spool.file);
		progress("reading", ++spool.ops, 0);
		count(&spool, &tally, &next.op);
	}
	free(tally.sizes);
	progress_clear();
	trace_close(trace);
	if (ret)
		exit(EXIT_USAGE);
	if (spool.recorded)
		recorded_finish(spool.recorded, spool.file);
	if (fflush(spool.file) || ferror(spool.file))
		err(EXIT_FAILURE, "cannot keep the trace in %s (set TMPDIR)", temp_dir());
	return spool;
}

void spool_read(const struct spool *spool, uint64_t first, size_t count, struct spool_op *ops)
{
	const ssize_t size = count * sizeof(*ops);

	if (pread(fileno(spool->file), ops, size, first * sizeof(*ops)) != size)
		err(EXIT_FAILURE, "cannot read the trace back");
}

void spool_close(const struct spool *spool)
{
	fclose(spool->file);
	recorded_free(spool->recorded);
}
