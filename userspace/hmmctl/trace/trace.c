// SPDX-License-Identifier: GPL-2.0 OR MIT
/* From the ids and addresses that a trace uses to the slots that a player uses. */
#include <err.h>
#include <stdlib.h>
#include <string.h>

#include "ids.h"
#include "input.h"
#include "reader.h"
#include "trace.h"

#define NULL_ID UINT64_MAX

/**
 * struct trace - a trace being read
 * @ops: operations so far
 * @slots: slot by id, for the live blocks
 * @spare: a stack of the slots that are free again
 * @spare_count: how many
 * @spare_room: entries in @spare
 * @ended: as @slots, for the blocks that an exec has ended and that are being freed
 * @cursor: how far that has got
 * @id: of the latest operation's block
 * @is_log: the ids are addresses
 * @observer: of a full recording, or NULL
 * @context: for it
 * @reader: the lines
 */
struct trace {
	uint64_t ops;
	struct ids slots;
	uint32_t *spare;
	size_t spare_count;
	size_t spare_room;
	struct ids ended;
	size_t cursor;
	uint64_t id;
	bool is_log;
	trace_observer *observer;
	void *context;
	struct reader reader;
};

struct trace *trace_from_stream(FILE *in, const char *name)
{
	struct trace *trace = calloc(1, sizeof(*trace));

	if (trace && reader_open(&trace->reader, in, name))
		return trace;
	warnx("%s: out of memory", name);
	if (trace)
		trace_close(trace);
	else
		fclose(in);
	return NULL;
}

struct trace *trace_open(const char *path)
{
	const char *name = strcmp(path, "-") ? path : "standard input";
	FILE *in = input_open(path, name);

	return in ? trace_from_stream(in, name) : NULL;
}

void trace_close(struct trace *trace)
{
	reader_close(&trace->reader);
	ids_clear(&trace->slots);
	free(trace->spare);
	ids_clear(&trace->ended);
	free(trace);
}

bool trace_observe(struct trace *trace, trace_observer *observer, void *context)
{
	if (trace->reader.format != FORMAT_RECORDING)
		return false;
	trace->observer = observer;
	trace->context = context;
	return true;
}

const char *trace_name(const struct trace *trace)
{
	return trace->reader.source.name;
}

uint64_t trace_line(const struct trace *trace)
{
	return trace->reader.source.number;
}

uint64_t trace_id(const struct trace *trace)
{
	return trace->id;
}

bool trace_ids_are_addresses(const struct trace *trace)
{
	return trace->is_log;
}

static bool release_slot(struct trace *trace, uint64_t slot)
{
	if (trace->spare_count == trace->spare_room) {
		const size_t room = 2 * trace->spare_room + 64;
		uint32_t *spare = reallocarray(trace->spare, room, sizeof(*spare));

		if (!spare)
			return false;
		trace->spare = spare;
		trace->spare_room = room;
	}
	trace->spare[trace->spare_count++] = slot;
	return true;
}

/* Give @op's slot a name; a block that had that name is left allocated. */
static bool name_slot(struct trace *trace, const struct line *line, const struct trace_op *op)
{
	const uint64_t id = line->new_id;
	uint64_t old;

	if (id != line->id && ids_take(&trace->slots, id, &old) && !release_slot(trace, old))
		return false;
	return ids_put(&trace->slots, id, op->slot);
}

/* 1 if @line gives an operation, 0 if not, -1 on an error. */
static int resolve(struct trace *trace, const struct line *line, struct trace_op *op)
{
	struct source *source = &trace->reader.source;
	uint64_t slot = 0;
	bool live = ids_take(&trace->slots, line->id, &slot), ok;

	*op = (struct trace_op){ .size = line->size, .slot = slot };
	trace->id = line->kind == LINE_FREE ? line->id : line->new_id;
	trace->is_log = line->format == FORMAT_MTRACE || line->format == FORMAT_VALGRIND;
	if (line->kind == LINE_FREE && !live) {
		op->kind = TRACE_FREE_NULL;
		if (trace->is_log)
			return source_warning(source, "skipped a free of a block that the log has"
						      " not allocated");
		if (line->id != NULL_ID)
			source_warning(source, "this id is not live");
		return 1;
	}

	if (line->kind == LINE_FREE || (line->kind == LINE_REALLOC && live && !line->size)) {
		op->kind = line->kind == LINE_FREE ? TRACE_FREE : TRACE_REALLOC;
		ok = release_slot(trace, slot);
	} else {
		op->kind = line->kind == LINE_REALLOC && live ? TRACE_REALLOC : TRACE_ALLOC;
		if (!live)
			slot = trace->spare_count ? trace->spare[--trace->spare_count] :
						    trace->slots.count;
		op->slot = slot;
		if (line->format == FORMAT_RECORDING && line->kind == LINE_ALLOC && line->align)
			op->align_shift = __builtin_ctzll(line->align);
		ok = slot <= UINT32_MAX && name_slot(trace, line, op);
	}
	return ok ? 1 : source_error(source, "out of memory for this many live blocks");
}

/* Free the next of the blocks that an exec has ended.  Returns as resolve() does. */
static int free_ended(struct trace *trace, struct trace_op *op)
{
	uint64_t id, slot;

	if (!ids_next(&trace->ended, &trace->cursor, &id, &slot)) {
		ids_clear(&trace->ended);
		trace->cursor = 0;
		return 0;
	}
	*op = (struct trace_op){ .kind = TRACE_FREE, .slot = slot };
	trace->id = id;
	return release_slot(trace, slot) ? 1 : source_error(&trace->reader.source, "out of memory");
}

int trace_next(struct trace *trace, struct trace_op *op)
{
	int ret = trace->ended.count ? free_ended(trace, op) : 0;

	while (!ret) {
		struct line line;

		ret = reader_next(&trace->reader, &line);
		if (!ret && !trace->ops)
			warnx("%s: warning: the trace is empty", trace_name(trace));
		if (ret <= 0)
			return ret;
		if (trace->observer)
			trace->observer(trace->context, &trace->reader.recording, &line,
					trace->ops);
		if (line.kind <= LINE_FREE) {
			ret = resolve(trace, &line, op);
		} else if (line.kind == LINE_EXEC) {
			trace->ended = trace->slots;
			trace->slots = (struct ids){};
			ret = free_ended(trace, op);
		} else {
			ret = 0;
		}
	}
	trace->ops += ret > 0;
	return ret;
}
