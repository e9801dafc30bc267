// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <err.h>
#include <inttypes.h>
#include <string.h>

#include "parse.h"
#include "reader.h"

#define OTHER_FORMAT "this line is in another format than those before it"

bool reader_open(struct reader *reader, FILE *in, const char *name)
{
	const struct survey *survey = &reader->source.survey;

	if (!source_open(&reader->source, in, name))
		return false;
	reader->format = survey->format ?: FORMAT_REP;
	reader->valgrind.pid = survey->pid;
	if (survey->doubtful)
		warnx("%s: warning: with tabs, the order of the numbers does not show; read as %s."
		      "  A heading row such as 'op size id' settles it", name,
		      survey->format == FORMAT_REP ? "'a ID SIZE'" : "'a SIZE ID'");
	return true;
}

void reader_close(struct reader *reader)
{
	source_close(&reader->source);
	recording_clear(&reader->recording);
}

static int add_header(struct reader *reader, const struct line *line)
{
	if (reader->ops)
		return source_error(&reader->source, "expected a, r or f before the numbers");
	if (reader->header_count + line->header_count > HEADER_MAX)
		return source_error(&reader->source, "a header is at most four whole numbers");
	for (size_t i = 0; i < line->header_count; i++)
		reader->header[reader->header_count++] = line->header[i];
	return 0;
}

/* The malloc lab's driver reads each size into one variable, which a short line leaves alone. */
static int repeat_size(struct reader *reader, struct line *line)
{
	if (!reader->has_size)
		return source_error(&reader->source, "expected a size after the id");
	if (!reader->sizes_missing++)
		source_warning(&reader->source, "a missing size repeats the one before");
	line->size = reader->size;
	return 1;
}

/* Each read_*() returns 1 if the latest line says something, 0 if not, and -1 on an error. */
static int read_rep(struct reader *reader, struct line *line)
{
	const char *error = parse_line(reader->source.text, line);

	if (error)
		return source_error(&reader->source, error);
	if (!line->format)
		return 0;
	if (line->format != FORMAT_REP)
		return source_error(&reader->source, OTHER_FORMAT);
	if (line->kind == LINE_HEADER)
		return add_header(reader, line);
	if (line->lacks_size)
		return repeat_size(reader, line);
	if (line->kind == LINE_ALLOC || line->kind == LINE_REALLOC) {
		reader->size = line->size;
		reader->has_size = true;
	}
	return line->kind != LINE_NOTHING;
}

/* For a line that is no good row of cells, and where @error says why. */
static int read_odd_row(struct reader *reader, const struct row *row, const char *error,
			struct line *line)
{
	struct source *source = &reader->source;
	const bool has_cells = strchr(source->text, '"') || reader->sheet.has_heading ||
			       (strchr(source->text, ',') && strpbrk(source->text, ";\t"));

	if (!parse_line(source->text, line) && line->kind != LINE_NOTHING) {
		/* A script that was typed may leave out commas after the first: "a, 500 0". */
		if (line->format == FORMAT_SCRIPT && !has_cells)
			return 1;
		if (line->format != FORMAT_SCRIPT && !row->separator)
			return source_error(source, OTHER_FORMAT);
	}
	if (reader->ops || sheet_is_operation(&reader->sheet, row))
		return source_error(source, error);
	return source_warning(source, "skipped a title");
}

static int read_script(struct reader *reader, struct line *line)
{
	const char *text = reader->source.text, *error;
	struct row row;

	sheet_split(&reader->sheet, memcpy(reader->scratch, text, strlen(text) + 1), &row);
	error = sheet_parse(&reader->sheet, &row, line);
	if (!error && line->kind != LINE_NOTHING) {
		reader->sheet.has_begun = true;
		return 1;
	}
	if (sheet_take_heading(&reader->sheet, &row) || !error)
		return 0;
	return read_odd_row(reader, &row, error, line);
}

/* Processes that share a log write it a buffer at a time, and so tear each other's lines. */
static int read_mtrace(struct reader *reader, struct line *line)
{
	struct source *source = &reader->source;
	const char *error = parse_line(source->text, line);
	const bool was_in_realloc = reader->in_realloc;

	if (!error && line->kind == LINE_NOTHING)
		return 0;
	/* glibc ends every line, and one that is cut inside a number still looks whole. */
	if (!source->terminated)
		return source_warning(source, "skipped the last line, which is cut short");
	if (error || line->format != FORMAT_MTRACE)
		return source_warning(source, "skipped a torn line");

	reader->in_realloc = line->kind == LINE_REALLOC_FROM;
	if (was_in_realloc && line->kind != LINE_REALLOC_TO)
		source_warning(source, "skipped the realloc before this line, which lacks its '>'");
	if (line->kind == LINE_REALLOC_FROM) {
		reader->realloc_from = line->id;
		return 0;
	}
	if (line->kind == LINE_REALLOC_TO && was_in_realloc) {
		line->kind = LINE_REALLOC;
		line->id = reader->realloc_from;
	} else if (line->kind == LINE_REALLOC_TO) {
		source_warning(source, "this realloc lacks its '<', and so allocates");
		line->kind = LINE_ALLOC;
	}
	return 1;
}

/* One line of this format can say several things. */
static int read_valgrind(struct reader *reader, struct line *line)
{
	reader->rest = reader->rest ?: reader->source.text;
	if (valgrind_next(&reader->valgrind, &reader->rest, line))
		return 1;
	reader->rest = NULL;
	return 0;
}

static int read_recording(struct reader *reader, struct line *line)
{
	struct source *source = &reader->source;
	const char *error = recording_parse(&reader->recording, source->text, line);

	/* A line that is cut inside a number still looks whole. */
	if (!source->terminated && !reader->recording.has_ended && reader->recording.page_size)
		return 0;
	return error ? source_error(source, error) : line->kind != LINE_NOTHING;
}

static int finish(const struct reader *reader)
{
	/* Courses differ on what the other numbers mean. */
	const uint64_t promised = reader->header[reader->header_count / 2];
	const char *name = reader->source.name;

	source_report(&reader->source);
	if (reader->sheet.in_quotes) {
		warnx("%s: a quote is never closed, and hides the rows that follow it", name);
		return -1;
	}
	if (reader->format == FORMAT_VALGRIND && !valgrind_report(&reader->valgrind, name))
		return -1;
	if (reader->recording.has_begun && !reader->recording.has_ended && !reader->source.is_quiet)
		warnx("%s: line %" PRIu64 ": warning: the recording is cut short here, so this is"
		      " only about its start", name, reader->source.number);
	if (reader->in_realloc)
		warnx("%s: warning: the log ends inside a realloc, which is skipped", name);
	if (reader->header_count && reader->header_count % 2 == 0 && promised != reader->ops)
		warnx("%s: warning: the header counts %" PRIu64
		      " operations, but there are %" PRIu64, name, promised, reader->ops);
	return 0;
}

int reader_next(struct reader *reader, struct line *line)
{
	static int (*const formats[])(struct reader *reader, struct line *line) = {
		[FORMAT_REP] = read_rep,
		[FORMAT_SCRIPT] = read_script,
		[FORMAT_MTRACE] = read_mtrace,
		[FORMAT_VALGRIND] = read_valgrind,
		[FORMAT_RECORDING] = read_recording,
	};
	int ret;

	do {
		ret = reader->rest ? 1 : source_next(&reader->source);
		if (ret > 0)
			ret = formats[reader->format](reader, line);
		else if (!ret && valgrind_flush(&reader->valgrind, line))
			ret = 1;
		else if (!ret)
			return finish(reader);

		if (ret > 0 && line->kind == LINE_FAILED_CALL)
			ret = source_warning(&reader->source, "skipped a call that had failed");
	} while (!ret);

	reader->ops += ret > 0;
	return ret;
}
