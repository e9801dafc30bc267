// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Whatever the text, the readers free and resize only slots that they have filled.
 * Of a full recording, explain's sites add up to its parts, and every form prints.
 * The seeds are the tests' inputs, which have every format.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "explain/print.h"
#include "trace/trace.h"

/* Random bytes seldom make a piece of a log or a sheet, and it is their order that matters. */
static const char *const pieces[] = {
	"\n", "\n--7-- ", "--7-- ", "--8-- ", "==7== Command: x\n", " = 0x10\n", " = 0x20\n",
	" = 0\n", "malloc(8)", "_Znwm(size 8, al 64)", "calloc(4294967296,4294967296)",
	"realloc(0x0,8)", "realloc(0x10,0)", "realloc(0x20,8)", "free(0x10)\n", "free(0x20)\n",
	"malloc_usable_size(0x10)", "< 0x10\n", "> 0x20 0x8\n", "@ x:[0x1] ", "sep=;\n",
	"op,id,size,new\n", "a\t1\t2\n", "f\t2\n", "\"", ",,,,,,,,", "\"1,000\"", "a 1\n",
	"a 3 5000 0x40ff0 1\n", "a 4 0x100000000000 0x10 0\n", "r 1 70000 0x3f000 2\n", "f 1\n",
	"a 5 0 0x41000 2 64\n", "heap 0x0 0xffffffffffffffff\n", "pages 0x40000 0x0\n",
	"sample 2000 900000 1\n", "program 1 \"\" \"\"\n", "stack 3 4 4 1\n", "thread 9\n",
	"exit 0\n", "trim\n",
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

static FILE *stream_of(const uint8_t *data, size_t size)
{
	return fmemopen((void *)data, size, "r");
}

static void check_explanation(const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts;
	uint64_t blocks = 0, requested = 0;
	FILE *nowhere = fopen("/dev/null", "w");

	for (size_t i = 0; i < e->sites.count; i++) {
		blocks += e->sites.list[i].tally.blocks;
		requested += e->sites.list[i].tally.live;
	}
	assert(blocks == e->moment.blocks && requested == e->moment.requested);
	assert(!memcmp(parts, &e->ledger.now.parts, sizeof(*parts)));
	assert(parts->loose <= parts->pinned && parts->other <= parts_total(parts));
	print_text(nowhere, e);
	print_json(nowhere, e);
	print_folded(nowhere, e);
	fclose(nowhere);
}

static void explain(const uint8_t *data, size_t size)
{
	const struct moment_choice choice = { size % (AT_TIME + 1), 2000 };
	struct explanation *e = explanation_begin(stream_of(data, size), "input", choice);

	if (!e)
		return;
	assert(explanation_finish(e, stream_of(data, size)));
	check_explanation(e);
	explanation_free(e);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct trace_op op;
	struct trace *trace;
	bool *filled;

	if (!size)
		return 0;
	if (memmem(data, size, RECORDING_MAGIC, strlen(RECORDING_MAGIC)))
		explain(data, size);
	trace = trace_from_stream(stream_of(data, size), "input");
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
