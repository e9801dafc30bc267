// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>

#include "cases.h"
#include "command.h"
#include "fault.h"
#include "shrink.h"

#define LINES_SHOWN 12

static void print_event(FILE *out, const char *name, const struct outcome *fault)
{
	if (fault->result.line)
		fprintf(out, "  %s, line %" PRIu64 ": %s\n", name, fault->result.line,
			fault->result.reason);
	else
		fprintf(out, "  %s\n", fault->result.reason);
}

void fault_print(FILE *out, const char *name, const struct outcome *fault)
{
	fprintf(out, "\n%s", fault->result.verdict);
	for (size_t i = 0; i < OUTCOME_PLACES && fault->places[i]; i++)
		fprintf(out, "%s %s", i ? ", called from" : " in", fault->places[i]);
	fputc('\n', out);
	print_event(out, name, fault);
}

static bool holds(const char *path, const char *text)
{
	FILE *in = fopen(path, "re");
	bool same;

	if (!in)
		return false;
	while (*text && getc(in) == *text)
		text++;
	same = !*text && getc(in) == EOF;
	fclose(in);
	return same;
}

/* As STEM.rep, or STEM-2.rep and so on, since no file is overwritten.  NULL on an error. */
static char *save_as(const char *stem, const char *text)
{
	for (unsigned int number = 1;; number++) {
		char *path = number == 1 ? xasprintf("%s.rep", stem) :
					   xasprintf("%s-%u.rep", stem, number);
		FILE *file = fopen(path, "wxe");
		const bool is_taken = !file && errno == EEXIST;

		if (file && !((fputs(text, file) < 0) | fclose(file)))
			return path;
		if (is_taken && holds(path, text))
			return path;
		if (file)
			remove(path);
		free(path);
		if (!is_taken)
			return NULL;
	}
}

static char *save_cut(const struct student *student, const char *verdict, const char *text)
{
	const char *source = basename(student->allocator.name);
	char *stem = xasprintf("%.*s-%s", (int)strlen(source) - 2, source, verdict);
	char *elsewhere = xasprintf("%s/%s", temp_dir(), stem);
	char *path = save_as(stem, text) ?: save_as(elsewhere, text);

	if (!path)
		warn("cannot save %s.rep, here or in %s", stem, temp_dir());
	free(elsewhere);
	free(stem);
	return path;
}

static void print_lines(FILE *out, const char *text, uint64_t count)
{
	for (uint64_t line = 1; *text; line++) {
		const int length = strcspn(text, "\n");

		if (line + LINES_SHOWN > count)
			fprintf(out, "  %5" PRIu64 "  %.*s\n", line, length, text);
		else if (line == 1)
			fputs("    ...\n", out);
		text += length + 1;
	}
}

char *fault_cut_down(FILE *out, const struct student *student, const struct spool *spool,
		     const struct outcome *fault, const char *command, bool quiet)
{
	char *text = shrink(student, spool, fault), *path = NULL;
	const struct spool cut = spool_text("the short trace", text);
	struct outcome again;

	fflush(out);
	again = examine(student, &cut, PATIENCE_MS, quiet);
	if (again.result.reason) {
		path = save_cut(student, again.result.verdict, text);
		fprintf(out, "  Cut down to %" PRIu64 " operation%s:\n", cut.ops,
			cut.ops == 1 ? "" : "s");
		print_lines(out, text, cut.ops);
		print_event(out, path ?: cut.name, &again);
	} else {
		fputs("  It does not show every time, so the trace could not be cut down.\n", out);
	}
	if (path) {
		char *whole = command_add(xasprintf("%s", command), path);

		fprintf(out, "  To see it again: %s\n", whole);
		free(whole);
	}
	outcome_clear(&again);
	spool_close(&cut);
	free(text);
	return path;
}
