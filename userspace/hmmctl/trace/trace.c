// SPDX-License-Identifier: GPL-2.0 OR MIT
/* From lines to operations: what depends on more than one line. */
#include <err.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "ids.h"
#include "input.h"
#include "lines.h"
#include "parse.h"
#include "trace.h"

#define WARNINGS_SHOWN	10
#define NULL_ID		UINT64_MAX

/**
 * struct trace - a trace being read
 * @name: for messages
 * @format: set by the first line that shows one
 * @header: the numbers before the first operation
 * @header_count: how many
 * @ops: operations so far
 * @warnings: so far
 * @realloc_from: the first half of an mtrace realloc, if @in_realloc
 * @in_realloc: see above
 * @slots: slot by id, for the live blocks
 * @spare: slots that are free again, keyed 0, 1, 2 and so on
 * @excerpt: the start of the latest line, for errors
 * @lines: the text
 */
struct trace {
	const char *name;
	enum trace_format format;
	uint64_t header[HEADER_MAX];
	size_t header_count;
	uint64_t ops;
	uint64_t warnings;
	uint64_t realloc_from;
	bool in_realloc;
	struct ids slots;
	struct ids spare;
	char excerpt[48];
	struct lines lines;
};

struct trace *trace_from_stream(FILE *in, const char *name)
{
	struct trace *trace = calloc(1, sizeof(*trace));

	if (!trace) {
		warn("%s", name);
		fclose(in);
		return NULL;
	}
	trace->name = name;
	lines_init(&trace->lines, in);
	return trace;
}

struct trace *trace_open(const char *path)
{
	FILE *in = input_open(path);

	if (!in) {
		warn("cannot read %s", path);
		return NULL;
	}
	return trace_from_stream(in, strcmp(path, "-") ? path : "standard input");
}

void trace_close(struct trace *trace)
{
	fclose(trace->lines.in);
	ids_clear(&trace->slots);
	ids_clear(&trace->spare);
	free(trace);
}

const char *trace_name(const struct trace *trace)
{
	return trace->name;
}

uint64_t trace_line(const struct trace *trace)
{
	return trace->lines.number;
}

/* Returns 0, as the line gives no operation. */
static int warning(struct trace *trace, const char *text)
{
	if (trace->warnings++ < WARNINGS_SHOWN)
		warnx("%s: line %" PRIu64 ": warning: %s: '%s'", trace->name, trace->lines.number,
		      text, trace->excerpt);
	return 0;
}

static int fail(const struct trace *trace, const char *text)
{
	warnx("%s: line %" PRIu64 ": %s: '%s'", trace->name, trace->lines.number, text,
	      trace->excerpt);
	return -1;
}

static int finish(const struct trace *trace)
{
	/* Courses differ on what the other numbers mean. */
	uint64_t promised = trace->header[trace->header_count / 2];

	if (trace->warnings > WARNINGS_SHOWN)
		warnx("%s: %" PRIu64 " more warnings", trace->name,
		      trace->warnings - WARNINGS_SHOWN);
	if (trace->in_realloc)
		warnx("%s: warning: the log ends inside a realloc, which is skipped", trace->name);
	if (trace->header_count && trace->header_count % 2 == 0 && promised != trace->ops)
		warnx("%s: warning: the header counts %" PRIu64
		      " operations, but there are %" PRIu64,
		      trace->name, promised, trace->ops);
	return 0;
}

static bool release_slot(struct trace *trace, uint64_t slot)
{
	return ids_put(&trace->spare, trace->spare.count, slot);
}

/* Give @op's slot a name; a block that had that name is left allocated. */
static bool name_slot(struct trace *trace, uint64_t id, const struct trace_op *op)
{
	uint64_t old;

	if (ids_take(&trace->slots, id, &old) && !release_slot(trace, old))
		return false;
	return ids_put(&trace->slots, id, op->slot);
}

static int resolve(struct trace *trace, const struct line *line, struct trace_op *op)
{
	uint64_t slot = 0;
	bool live = ids_take(&trace->slots, line->id, &slot), ok;

	*op = (struct trace_op){ .size = line->size, .slot = slot };
	if (line->kind == LINE_FREE && !live) {
		op->kind = TRACE_FREE_NULL;
		if (trace->format == FORMAT_MTRACE)
			return warning(trace, "skipped a free of a block from before the log");
		if (line->id != NULL_ID)
			warning(trace, "this id is not live");
		return 1;
	}

	if (line->kind == LINE_FREE || (line->kind == LINE_REALLOC && live && !line->size)) {
		op->kind = line->kind == LINE_FREE ? TRACE_FREE : TRACE_REALLOC;
		ok = release_slot(trace, slot);
	} else {
		op->kind = line->kind == LINE_REALLOC && live ? TRACE_REALLOC : TRACE_ALLOC;
		if (!live && !ids_take(&trace->spare, trace->spare.count - 1, &slot))
			slot = trace->slots.count;
		op->slot = slot;
		ok = slot <= UINT32_MAX && name_slot(trace, line->new_id, op);
	}
	return ok ? 1 : fail(trace, "out of memory for this many live blocks");
}

static int add_header(struct trace *trace, const struct line *line)
{
	if (trace->ops)
		return fail(trace, "expected a, r or f before the numbers");
	if (trace->header_count + line->header_count > HEADER_MAX)
		return fail(trace, "a header is at most four whole numbers");
	for (size_t i = 0; i < line->header_count; i++)
		trace->header[trace->header_count++] = line->header[i];
	return 0;
}

/* 1 if the latest line gives an operation, 0 if not, -1 on an error. */
static int interpret(struct trace *trace, struct trace_op *op)
{
	char *text = trace->lines.text;
	size_t length = strnlen(text, sizeof(trace->excerpt) - 1);
	const char *error;
	struct line line;

	*(char *)mempcpy(trace->excerpt, text, length) = '\0';
	error = parse_line(text, &line);
	if (!error && line.kind == LINE_NOTHING && !line.format)
		return 0;
	trace->format = trace->format ?: line.format;

	/* glibc ends every line, and one that is cut inside a number still looks whole. */
	if (trace->format == FORMAT_MTRACE && line.format == FORMAT_MTRACE &&
	    !trace->lines.terminated && (error || line.kind != LINE_NOTHING))
		return warning(trace, "skipped the last line, which is cut short");
	if (error)
		return fail(trace, error);
	if (line.format != trace->format)
		return fail(trace, "this line is in another format than those before it");
	if (trace->in_realloc != (line.kind == LINE_REALLOC_TO))
		return fail(trace, "a realloc is a '<' line and then a '>' line");

	switch (line.kind) {
	case LINE_NOTHING:
		return 0;
	case LINE_HEADER:
		return add_header(trace, &line);
	case LINE_FAILED_CALL:
		return warning(trace, "skipped a call that had failed");
	case LINE_REALLOC_FROM:
		trace->realloc_from = line.id;
		trace->in_realloc = true;
		return 0;
	case LINE_REALLOC_TO:
		trace->in_realloc = false;
		line.kind = LINE_REALLOC;
		line.id = trace->realloc_from;
		return resolve(trace, &line, op);
	default:
		return resolve(trace, &line, op);
	}
}

int trace_next(struct trace *trace, struct trace_op *op)
{
	int ret;

	do {
		ret = lines_next(&trace->lines);
		if (!ret)
			return finish(trace);
		if (ret < 0) {
			warnx("%s: line %" PRIu64 ": %s", trace->name, trace->lines.number,
			      trace->lines.error);
			return ret;
		}
		ret = interpret(trace, op);
	} while (!ret);

	trace->ops += ret > 0;
	return ret;
}
