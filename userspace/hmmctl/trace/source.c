// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <err.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "foreign.h"
#include "source.h"

#define WARNINGS_SHOWN	10
#define SURVEY_BYTES	(1 << 20)

static bool is_log(enum trace_format format)
{
	return format == FORMAT_MTRACE || format == FORMAT_VALGRIND;
}

bool source_open(struct source *source, FILE *in, const char *name)
{
	FILE *held = open_memstream(&source->held, &source->held_size);
	struct lines *lines = &source->lines;
	bool certain = false;

	source->name = name;
	lines_init(lines, in);
	if (!held)
		return false;
	do {
		source->after_held = lines_next(lines);
		if (source->after_held <= 0)
			break;
		fwrite(lines->text, 1, strlen(lines->text) + 1, held);
		source->held_terminated = lines->terminated;
		certain = survey_line(&source->survey, lines->text);
		lines->lenient = is_log(source->survey.format);
	} while (!certain && !ferror(held) && ftell(held) < SURVEY_BYTES);
	survey_end(&source->survey, certain);
	/* An excerpt is copied whole, even from a last line that is shorter. */
	fwrite(source->excerpt, 1, sizeof(source->excerpt), held);
	if (ferror(held) | fclose(held))
		return false;
	source->held_size -= sizeof(source->excerpt);
	return true;
}

void source_close(struct source *source)
{
	fclose(source->lines.in);
	free(source->held);
}

/* Name the file's format, if it is a known one and none of ours. */
static bool report_foreign(const struct source *source)
{
	const struct lines *lines = &source->lines;
	const char *what = foreign_format(lines->start, lines->start_count);

	if (what)
		warnx("%s: this is %s", source->name, what);
	return what;
}

static int report_unreadable(struct source *source)
{
	/* An archive shows its first member, which may well be a trace, after its own header. */
	if (source->lines.number == 1 && !ferror(source->lines.in))
		lines_fill_start(&source->lines);
	if (source->survey.format || !report_foreign(source))
		warnx("%s: line %" PRIu64 ": %s", source->name, source->lines.number,
		      source->lines.error);
	return -1;
}

int source_next(struct source *source)
{
	/* Where nothing made sense before a binary line, that line says most about the file. */
	if (source->after_held < 0 && !source->survey.format)
		return report_unreadable(source);

	if (source->held_used < source->held_size) {
		source->text = source->held + source->held_used;
		source->held_used += strlen(source->text) + 1;
		source->terminated = source->held_used < source->held_size ||
				     source->held_terminated;
	} else {
		if (source->after_held > 0)
			source->after_held = lines_next(&source->lines);
		if (source->after_held <= 0)
			return source->after_held ? report_unreadable(source) : 0;
		source->text = source->lines.text;
		source->terminated = source->lines.terminated;
	}
	source->number++;
	memcpy(source->excerpt, source->text, sizeof(source->excerpt) - 1);
	return 1;
}

int source_warning(struct source *source, const char *text)
{
	if (source->warnings++ < WARNINGS_SHOWN && !source->is_quiet)
		warnx("%s: line %" PRIu64 ": warning: %s: '%s'", source->name, source->number, text,
		      source->excerpt);
	return 0;
}

int source_error(const struct source *source, const char *text)
{
	/* In other formats, a line here and there can pass for one of ours, but not the first. */
	if ((source->number > 1 && source->survey.format) || !report_foreign(source))
		warnx("%s: line %" PRIu64 ": %s: '%s'", source->name, source->number, text,
		      source->excerpt);
	return -1;
}

void source_report(const struct source *source)
{
	if (source->warnings > WARNINGS_SHOWN)
		warnx("%s: %" PRIu64 " more warnings", source->name,
		      source->warnings - WARNINGS_SHOWN);
}
