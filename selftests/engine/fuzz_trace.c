// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Whatever the text, the readers free and resize only slots that they have filled.
 * The seeds are the tests' inputs, which have every format.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "trace/trace.h"

/* Random bytes seldom make a piece of a log or a sheet, and it is their order that matters. */
static const char *const pieces[] = {
	"\n", "\n--7-- ", "--7-- ", "--8-- ", "==7== Command: x\n", " = 0x10\n", " = 0x20\n",
	" = 0\n", "malloc(8)", "_Znwm(size 8, al 64)", "calloc(4294967296,4294967296)",
	"realloc(0x0,8)", "realloc(0x10,0)", "realloc(0x20,8)", "free(0x10)\n", "free(0x20)\n",
	"malloc_usable_size(0x10)", "< 0x10\n", "> 0x20 0x8\n", "@ x:[0x1] ", "sep=;\n",
	"op,id,size,new\n", "a\t1\t2\n", "f\t2\n", "\"", ",,,,,,,,", "\"1,000\"", "a 1\n",
};

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned int seed)
{
	const char *piece = pieces[rand_r(&seed) % (sizeof(pieces) / sizeof(*pieces))];
	const size_t length = strlen(piece), at = rand_r(&seed) % (size + 1);

	if (rand_r(&seed) % 2 || size + length > room)
		return LLVMFuzzerMutate(data, size, room);
	memmove(data + at + length, data + at, size - at);
	memcpy(data + at, piece, length);
	return size + length;
}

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
