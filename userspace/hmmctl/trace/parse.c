// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <ctype.h>
#include <string.h>

#include "internal.h"
#include "parse.h"

/* A spreadsheet may save with semicolons, quote its cells and pad short rows. */
#define SEPARATORS	",;"
#define FILLER		" \"" SEPARATORS

#define MAX_FIELDS	4

/**
 * struct form - one kind of line
 * @format: where it occurs
 * @mark: its first field
 * @kind: what it means
 * @fields: those that follow: i for the id, n for the new id, s for the size
 * @expected: the error for a line that has the mark but not the fields
 */
static const struct form {
	enum trace_format format;
	char mark;
	enum line_kind kind;
	const char *fields;
	const char *expected;
} forms[] = {
	{ FORMAT_REP, 'a', LINE_ALLOC, "is", "expected 'a ID SIZE'" },
	{ FORMAT_REP, 'r', LINE_REALLOC, "is", "expected 'r ID SIZE'" },
	{ FORMAT_REP, 'f', LINE_FREE, "i", "expected 'f ID'" },
	{ FORMAT_SCRIPT, 'a', LINE_ALLOC, "si", "expected 'a, SIZE, ID'" },
	{ FORMAT_SCRIPT, 'r', LINE_REALLOC, "sin", "expected 'r, SIZE, OLD_ID, NEW_ID'" },
	{ FORMAT_SCRIPT, 'f', LINE_FREE, "i", "expected 'f, ID'" },
	{ FORMAT_MTRACE, '+', LINE_ALLOC, "is", "expected '+ ADDRESS SIZE'" },
	{ FORMAT_MTRACE, '-', LINE_FREE, "i", "expected '- ADDRESS'" },
	{ FORMAT_MTRACE, '<', LINE_REALLOC_FROM, "i", "expected '< ADDRESS'" },
	{ FORMAT_MTRACE, '>', LINE_REALLOC_TO, "is", "expected '> ADDRESS SIZE'" },
	{ FORMAT_MTRACE, '!', LINE_FAILED_CALL, "is", "expected '! ADDRESS SIZE'" },
};

static const struct form *find_form(enum trace_format format, const char *mark)
{
	for (size_t i = 0; i < ARRAY_SIZE(forms) && !mark[1]; i++)
		if (forms[i].format == format && forms[i].mark == tolower((unsigned char)*mark))
			return &forms[i];
	return NULL;
}

/* Ids may be signed. */
static bool parse_id(const char *text, uint64_t *id)
{
	bool negative = *text == '-';

	if (!strcmp(text, "(nil)"))
		text = "0";
	if (!hmm_parse_size(text + negative, id))
		return false;
	*id = negative ? -*id : *id;
	return true;
}

static const char *parse_fields(char *const *fields, size_t count, struct line *line)
{
	const struct form *form = find_form(line->format, fields[0]);

	if (!form)
		return "expected a, r or f, or a line of an mtrace log";
	if (count - 1 != strlen(form->fields))
		return form->expected;

	for (size_t i = 1; i < count; i++) {
		char field = form->fields[i - 1];

		if (field == 's' && !hmm_parse_size(fields[i] + (*fields[i] == '+'), &line->size))
			return "a size is a whole number from 0 to 2^64 - 1";
		if (field != 's' && !parse_id(fields[i], &line->new_id))
			return "an id is a whole number of at most 64 bits";
		if (field == 'i')
			line->id = line->new_id;
	}
	line->kind = form->kind;
	return NULL;
}

/* Returns MAX_FIELDS + 1 if there are more than fit. */
static size_t split(char *text, const char *filler, char **fields)
{
	size_t count = 0;
	char *rest;

	for (char *field = strtok_r(text, filler, &rest); field;
	     field = strtok_r(NULL, filler, &rest)) {
		if (count == MAX_FIELDS)
			return count + 1;
		fields[count++] = field;
	}
	return count;
}

static const char *parse_mtrace(char *text, struct line *line)
{
	char *fields[MAX_FIELDS];
	const char *error;
	size_t count;

	line->format = FORMAT_MTRACE;
	if (*text == '=')
		return NULL;

	/* The caller may hold anything, so the call starts at the last lone mark. */
	if (*text == '@') {
		char *call = text + strlen(text);

		while (--call > text && !(call[-1] == ' ' && call[1] == ' ' && strchr("+-<>!", *call)))
			;
		text = call;
	}
	count = split(text, " ", fields);
	error = parse_fields(fields, count, line);
	if (!error && !line->id)
		line->kind = line->kind == LINE_FREE ? LINE_NOTHING :
			     line->kind == LINE_ALLOC ? LINE_FAILED_CALL : line->kind;
	return error;
}

static const char *parse_header(char *const *fields, size_t count, struct line *line)
{
	for (size_t i = 0; i < count; i++)
		if (i == HEADER_MAX || !hmm_parse_size(fields[i], &line->header[i]))
			return "a header is at most four whole numbers";
	line->kind = LINE_HEADER;
	line->header_count = count;
	return NULL;
}

/* Whether a separator follows another with no field between them, and a field comes later. */
static bool has_empty_field(const char *text)
{
	while ((text = strpbrk(text, SEPARATORS))) {
		text += 1 + strspn(text + 1, " \"");
		if (*text && strchr(SEPARATORS, *text) && text[strspn(text, FILLER)])
			return true;
	}
	return false;
}

const char *parse_line(char *text, struct line *line)
{
	char *fields[MAX_FIELDS];
	bool has_gap;
	size_t count;

	*line = (struct line){};
	text += strspn(text, " ");
	if (*text && strchr("=@+-<>!", *text))
		return parse_mtrace(text, line);

	*strchrnul(text, '#') = '\0';
	text += strspn(text, FILLER);
	if (!*text)
		return NULL;

	/* Only a separator right after the mark makes a script: "a 0 1,000" is an error. */
	count = 1 + strspn(text + 1, " \"");
	line->format = text[count] && strchr(SEPARATORS, text[count]) ? FORMAT_SCRIPT : FORMAT_REP;
	has_gap = has_empty_field(text);
	count = split(text, FILLER, fields);
	if (isdigit((unsigned char)*text)) {
		line->format = FORMAT_REP;
		return parse_header(fields, count, line);
	}
	return has_gap ? "a field is empty" : parse_fields(fields, count, line);
}
