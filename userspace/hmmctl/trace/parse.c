// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <ctype.h>
#include <string.h>

#include "common.h"
#include "parse.h"

#define MAX_FIELDS 4

/**
 * struct form - one kind of line
 * @format: where it occurs
 * @mark: its first field
 * @kind: what it means
 * @fields: those that follow: i for the id, n for the new id, s for the size
 * @expected: the error for a line that has the mark but not the fields
 */
struct form {
	enum trace_format format;
	char mark;
	enum line_kind kind;
	const char *fields;
	const char *expected;
};

static const struct form forms[] = {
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

const char *parse_field(char field, const char *text, struct line *line)
{
	if (field == 's' && !hmm_parse_size(text + (*text == '+'), &line->size))
		return "a size is a whole number from 0 to 2^64 - 1, in plain digits";
	if (field != 's' && !parse_id(text, &line->new_id))
		return "an id is a whole number of at most 64 bits, in plain digits";
	if (field == 'i')
		line->id = line->new_id;
	return NULL;
}

/**
 * struct fields - a line, cut up
 * @at: the first few
 * @count: all of them
 * @separated: a comma or semicolon follows the first; "a 0 1,000" is not a script
 * @has_gap: two of those have no field between them
 */
struct fields {
	char *at[MAX_FIELDS];
	size_t count;
	bool separated;
	bool has_gap;
};

/* A trace that has been through a spreadsheet may have quotes, and pad its short rows. */
static struct fields split(char *text)
{
	struct fields fields = {};
	unsigned int separators = 0;
	bool in_field = false;

	for (; *text && *text != '#'; text++) {
		if (*text == ' ' || *text == '"' || *text == ',' || *text == ';') {
			separators += *text == ',' || *text == ';';
			in_field = false;
			*text = '\0';
		} else if (!in_field) {
			fields.separated |= fields.count == 1 && separators;
			fields.has_gap |= fields.count && separators > 1;
			if (fields.count < MAX_FIELDS)
				fields.at[fields.count] = text;
			fields.count++;
			separators = 0;
			in_field = true;
		}
	}
	*text = '\0';
	return fields;
}

static const char *parse_fields(const struct fields *fields, struct line *line)
{
	const struct form *form = fields->count ? find_form(line->format, fields->at[0]) : NULL;

	if (!form)
		return "expected a, r or f, or a line of an mtrace or valgrind log";
	line->lacks_size = form->format == FORMAT_REP && form->kind != LINE_FREE &&
			   fields->count == 2;
	if (fields->has_gap || fields->count - 1 + line->lacks_size != strlen(form->fields))
		return form->expected;

	for (size_t i = 1; i < fields->count; i++) {
		const char *error = parse_field(form->fields[i - 1], fields->at[i], line);

		if (error)
			return error;
	}
	line->kind = form->kind;
	return NULL;
}

/* The caller may hold anything, so the call starts at the last mark that stands alone. */
static char *skip_caller(char *text)
{
	char *call = text + strlen(text);

	while (--call > text)
		if (call[-1] == ' ' && call[1] == ' ' && strchr("+-<>!", *call))
			break;
	return call;
}

/* One process has written the start of a line, and another has added a line of its own. */
static bool is_two_lines(const char *text)
{
	const char *first = *text == '@' ? strstr(text, "[0") : text;

	return first && (strstr(first, "@ ") || strstr(first + 1, "= Start"));
}

static const char *parse_mtrace(char *text, struct line *line)
{
	struct fields fields;
	const char *error;

	line->format = FORMAT_MTRACE;
	if (is_two_lines(text))
		return "expected one call on the line";
	if (*text == '=')
		return NULL;
	fields = split(*text == '@' ? skip_caller(text) : text);
	error = parse_fields(&fields, line);
	if (line->kind == LINE_FREE && !line->id)
		line->kind = LINE_NOTHING;
	if (line->kind == LINE_ALLOC && !line->id)
		line->kind = LINE_FAILED_CALL;
	return error;
}

static const char *parse_header(const struct fields *fields, struct line *line)
{
	for (size_t i = 0; i < fields->count; i++)
		if (i == HEADER_MAX || !hmm_parse_size(fields->at[i], &line->header[i]))
			return "a header is at most four whole numbers";
	line->kind = LINE_HEADER;
	line->header_count = fields->count;
	return NULL;
}

/* Read a space and a decimal number that cannot overflow.  Returns what follows, or NULL. */
static const char *take_number(const char *text, uint64_t *number)
{
	const char *start = text + 1;
	uint64_t value = 0;

	if (*text != ' ')
		return NULL;
	for (text = start; *text >= '0' && *text <= '9'; text++)
		value = 10 * value + (*text - '0');
	*number = value;
	return text > start && text - start < 20 ? text : NULL;
}

/* Nearly every line is an operation as programs write it, and needs no cutting up. */
static bool parse_usual(const char *text, struct line *line)
{
	const char mark = *text;
	uint64_t id, size = 0;

	if (mark != 'a' && mark != 'f' && mark != 'r')
		return false;
	text = take_number(text + 1, &id);
	if (text && mark != 'f')
		text = take_number(text, &size);
	if (!text || *text)
		return false;
	line->format = FORMAT_REP;
	line->kind = mark == 'a' ? LINE_ALLOC : mark == 'f' ? LINE_FREE : LINE_REALLOC;
	line->id = id;
	line->new_id = id;
	line->size = size;
	return true;
}

const char *parse_line(char *text, struct line *line)
{
	struct fields fields;

	*line = (struct line){};
	if (parse_usual(text, line))
		return NULL;
	for (char *tab = text; (tab = strchr(tab, '\t'));)
		*tab = ' ';
	while (*text == ' ')
		text++;
	if (*text && strchr("=@+-<>!", *text))
		return parse_mtrace(text, line);

	fields = split(text);
	if (!fields.count)
		return NULL;
	line->format = FORMAT_REP;
	if (isdigit((unsigned char)*fields.at[0]))
		return parse_header(&fields, line);
	if (fields.separated)
		line->format = FORMAT_SCRIPT;
	return parse_fields(&fields, line);
}
