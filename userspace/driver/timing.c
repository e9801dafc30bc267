// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#include "driver.h"

#define OPS_PER_TIMING 8192

static uint64_t cpu_time(void)
{
	struct timespec time;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

/* Makes the calls that play.c makes, but touches no payload. */
static void call_bare(const struct subject *allocator, const struct trace_op *op, void **slot)
{
	void *old = *slot;

	if (op->kind == TRACE_FREE_NULL) {
		allocator->free(NULL);
	} else if (op->kind == TRACE_ALLOC) {
		*slot = op->size ? allocator->malloc(op->size) : NULL;
	} else if (op->kind == TRACE_REALLOC && op->size && allocator->realloc) {
		*slot = allocator->realloc(old, op->size);
	} else {
		*slot = op->size ? allocator->malloc(op->size) : NULL;
		if (old)
			allocator->free(old);
	}
}

void time_trace(const struct subject *allocator)
{
	struct spool_op *chunk = own_memory(OPS_PER_TIMING * sizeof(*chunk));
	void **payloads = own_memory((trial->slots + 1) * sizeof(*payloads));

	while (trial->ops < trial->total_ops) {
		const size_t count = MIN(trial->total_ops - trial->ops, OPS_PER_TIMING);
		const ssize_t size = count * sizeof(*chunk);
		uint64_t start;

		if (pread(TRIAL_TRACE_FD, chunk, size, trial->ops * sizeof(*chunk)) != size)
			own_fail("read the trace");
		start = cpu_time();
		for (size_t i = 0; i < count; i++)
			call_bare(allocator, &chunk[i].op, &payloads[chunk[i].op.slot]);
		exam->nanoseconds += cpu_time() - start;
		trial->ops += count;
	}
}
