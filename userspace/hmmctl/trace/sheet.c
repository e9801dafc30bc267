// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <ctype.h>
#include <string.h>

#include "common.h"
#include "parse.h"
#include "sheet.h"

#define BLANKS	" \t"
#define DIGITS	"0123456789"

/*
 * The first comma, semicolon or tab outside quotes.  A tab that indents the
 * line, or that stands before a comma, counts only if nothing else does.
 */
static char find_separator(const char *text)
{
	bool quoted = false;

	for (text += strspn(text, BLANKS); *text && (quoted || *text != '#'); text++) {
		const char next = *text == '\t' ? text[strspn(text, BLANKS)] : *text;

		quoted ^= *text == '"';
		if (!quoted && (next == ',' || next == ';'))
			return next;
		if (!quoted && *text == '\t')
			return '\t';
	}
	return 0;
}

/* Copy the inside of quotes to *@to.  Returns what follows them, or NULL if they stay open. */
static char *unquote(char *text, char **to)
{
	for (; *text; text++) {
		if (*text == '"' && *++text != '"')
			return text;
		*(*to)++ = *text;
	}
	return NULL;
}

/* Add the cell at @text to @row.  Returns the start of the next, or NULL. */
static char *take_cell(struct sheet *sheet, char *text, struct row *row)
{
	char *cell, *end, *next;

	text += strspn(text, row->separator == '\t' ? " " : BLANKS);
	cell = text;
	end = text;
	if (*text == '"') {
		text = unquote(text + 1, &end);
		sheet->in_quotes = !text;
	}
	while (text && *text && *text != row->separator && *text != '#')
		*end++ = *text++;
	next = text && *text && *text == row->separator ? text + 1 : NULL;

	while (end > cell && strchr(BLANKS, end[-1]))
		end--;
	*end = '\0';
	if (row->count < ROW_CELLS)
		row->cells[row->count++] = cell + strspn(cell, BLANKS);
	return next;
}

static void split_cells(struct sheet *sheet, char *text, char separator, struct row *row)
{
	row->count = 0;
	row->separator = separator;
	while (text)
		text = take_cell(sheet, text, row);
	for (size_t i = row->count; i <= ROW_CELLS; i++)
		row->cells[i] = "";
}

static bool is_mark(const char *cell)
{
	return *cell && !cell[1] && strchr("arf", tolower((unsigned char)*cell));
}

static size_t first_filled(const struct row *row, size_t from)
{
	while (from < row->count && !*row->cells[from])
		from++;
	return from;
}

/* A spreadsheet that was not told of the commas keeps the whole line in its first cell. */
static bool is_one_cell_script(const struct row *row)
{
	const char *cell = row->cells[0];

	return *cell && strchr("arf", tolower((unsigned char)*cell)) &&
	       cell[1 + strspn(cell + 1, BLANKS)] == ',';
}

void sheet_split(struct sheet *sheet, char *text, struct row *row)
{
	const char *bare = text + strspn(text, " \"");

	if (sheet->in_quotes) {
		char *scratch = text;

		text = unquote(text, &scratch);
		sheet->in_quotes = !text;
		/* The rest of the row may open another quoted cell. */
		split_cells(sheet, text, text ? find_separator(text) : 0, row);
		text = NULL;
	} else if (!strncasecmp(bare, "sep=", 4)) {
		sheet->separator = strncmp(bare + 4, "\\t", 2) ? bare[4] : '\t';
		text = NULL;
	}

	if (!text)
		split_cells(sheet, NULL, 0, row);
	else if (sheet->separator && strchr(text, sheet->separator))
		split_cells(sheet, text, sheet->separator, row);
	else
		split_cells(sheet, text, find_separator(text), row);
	if (is_one_cell_script(row))
		split_cells(sheet, (char *)row->cells[0], ',', row);
}

/* Whether one of the words in @cell is among the NULL-terminated @words. */
static bool has_word(const char *cell, const char *const *words)
{
	while (*cell) {
		size_t length = 0;

		while (isalpha((unsigned char)cell[length]))
			length++;
		for (const char *const *word = words; *word; word++)
			if (strlen(*word) == length && !strncasecmp(cell, *word, length))
				return true;
		cell += length ?: 1;
	}
	return false;
}

#define WORDS(...) ((const char *const[]){ __VA_ARGS__, NULL })

/* COLUMN_KINDS for a column of remarks. */
static enum column column_named(const char *cell)
{
	if (has_word(cell, WORDS("size", "bytes", "length", "newsize")))
		return COLUMN_SIZE;
	if (has_word(cell, WORDS("op", "operation", "action", "command", "call", "type")))
		return COLUMN_OP;
	if (has_word(cell, WORDS("new", "newid")))
		return COLUMN_NEW_ID;
	if (has_word(cell, WORDS("id", "oldid", "block", "ref", "ptr", "pointer", "address")))
		return COLUMN_ID;
	return COLUMN_KINDS;
}

/* Also true of what only a person would call a number, such as 1.5 or 5E+02. */
static bool is_number(const char *cell)
{
	struct line scratch;

	if (!parse_field('i', cell, &scratch))
		return true;
	return strpbrk(cell, DIGITS) && !cell[strspn(cell, DIGITS " +.,'Ee")];
}

bool sheet_take_heading(struct sheet *sheet, const struct row *row)
{
	size_t columns[COLUMN_KINDS + 1] = { [0 ... COLUMN_KINDS] = ROW_CELLS };
	size_t sizes = 0;
	bool old_or_new = false;

	for (size_t i = 0; i < row->count; i++) {
		enum column column = column_named(row->cells[i]);

		if (is_number(row->cells[i]))
			return false;
		if (column == COLUMN_SIZE) {
			sizes++;
			old_or_new |= has_word(row->cells[i], WORDS("old", "new", "newsize"));
		}
		if (column == COLUMN_ID && columns[column] != ROW_CELLS)
			column = COLUMN_NEW_ID;
		if (columns[column] == ROW_CELLS)
			columns[column] = i;
	}
	if (columns[COLUMN_SIZE] == ROW_CELLS || columns[COLUMN_ID] == ROW_CELLS)
		return false;
	/* Below the first operation, only the same heading again is one, and not mere prose. */
	if (sheet->has_begun &&
	    (!sheet->has_heading || memcmp(sheet->columns, columns, sizeof(sheet->columns))))
		return false;
	sheet->two_sizes = sizes > 1 && old_or_new;
	memcpy(sheet->columns, columns, sizeof(sheet->columns));
	sheet->has_heading = true;
	return true;
}

/* Empty columns, or one that numbers the rows, may stand before the operation. */
static size_t find_mark(const struct sheet *sheet, const struct row *row)
{
	const size_t first = first_filled(row, 0);

	if (sheet->has_heading && is_mark(row->cells[sheet->columns[COLUMN_OP]]))
		return sheet->columns[COLUMN_OP];
	if (first < row->count && is_number(row->cells[first]) && is_mark(row->cells[first + 1]))
		return first + 1;
	return first;
}

bool sheet_is_operation(const struct sheet *sheet, const struct row *row)
{
	const size_t mark = find_mark(sheet, row);

	if (mark >= row->count)
		return false;
	if (is_mark(row->cells[mark]))
		return true;
	return !strchr(row->cells[mark], ' ') && is_number(row->cells[mark + 1]);
}

/*
 * Copy a number without the way in which a spreadsheet has formatted it: 1 000
 * or 500.00.  Where 1.000 or 1,000 could be one or a thousand, it is copied as
 * it is, and so refused.
 */
static void unformat(const char *cell, char separator, char *plain)
{
	const char *marks = separator == ',' ? " '," : " '";
	size_t zeroes;

	if (strspn(cell, DIGITS) <= 3) {
		while (isdigit((unsigned char)*cell))
			*plain++ = *cell++;
		for (; *cell && strchr(marks, *cell) && strspn(cell + 1, DIGITS) == 3; cell += 4)
			plain = mempcpy(plain, cell + 1, 3);
	}
	while (isdigit((unsigned char)*cell))
		*plain++ = *cell++;
	zeroes = *cell == '.' || *cell == ',' ? strspn(cell + 1, "0") : 0;
	if (zeroes && zeroes != 3 && !cell[1 + zeroes])
		cell = "";
	memcpy(plain, cell, strlen(cell) + 1);
}

static const char *parse_cell(const struct row *row, size_t column, char field, struct line *line)
{
	const char *cell = row->cells[column < ROW_CELLS ? column : ROW_CELLS];
	char plain[48] = "";

	if (strlen(cell) < sizeof(plain))
		unformat(cell, row->separator, plain);
	return parse_field(field, plain, line);
}

/* The cells follow the mark in the script's own order, and whatever comes after is a remark. */
static const char *parse_in_order(const struct row *row, size_t at, struct line *line)
{
	static const struct {
		const char *fields;
		const char *expected;
	} forms[] = {
		[LINE_ALLOC] = { "si", "expected 'a, SIZE, ID'" },
		[LINE_REALLOC] = { "sin", "expected 'r, SIZE, OLD_ID, NEW_ID'" },
		[LINE_FREE] = { "i", "expected 'f, ID'" },
	};

	/* A free may have its id in the column of the other ids. */
	if (line->kind == LINE_FREE && at < row->count && !*row->cells[at])
		at++;
	for (const char *field = forms[line->kind].fields; *field; field++, at++) {
		const char *error;

		if (at >= row->count || !*row->cells[at])
			return forms[line->kind].expected;
		error = parse_cell(row, at, *field, line);
		if (error)
			return error;
	}
	/* One number too many is no remark: it may be the rest of 1,000. */
	return is_number(row->cells[at]) ? forms[line->kind].expected : NULL;
}

static const char *parse_by_heading(const size_t *columns, const struct row *row, struct line *line)
{
	size_t id = columns[COLUMN_ID], new_id = columns[COLUMN_NEW_ID];
	const char *error;

	/* A script's free has one number, which therefore lands in the column of sizes. */
	if (line->kind == LINE_FREE && !is_number(row->cells[id]))
		id = columns[COLUMN_SIZE];
	if (line->kind == LINE_ALLOC && !*row->cells[id])
		id = new_id;
	error = parse_cell(row, id, 'i', line);
	if (error || line->kind == LINE_FREE)
		return error;
	error = parse_cell(row, columns[COLUMN_SIZE], 's', line);
	if (error)
		return error;

	/* The heading may be as short as the rows that allocate. */
	if (new_id == ROW_CELLS && id == columns[COLUMN_SIZE] + 1 && is_number(row->cells[id + 1]))
		new_id = id + 1;
	if (line->kind == LINE_REALLOC && *row->cells[new_id])
		return parse_cell(row, new_id, 'n', line);
	return NULL;
}

static bool is_only_remark(const struct row *row)
{
	for (size_t i = 0; i < row->count; i++)
		if (is_number(row->cells[i]) || is_mark(row->cells[i]))
			return false;
	return !*row->cells[0];
}

const char *sheet_parse(const struct sheet *sheet, const struct row *row, struct line *line)
{
	const size_t mark = find_mark(sheet, row);

	*line = (struct line){ .format = FORMAT_SCRIPT };
	if (!is_mark(row->cells[mark]))
		return is_only_remark(row) ? NULL : "expected a, r or f";
	if (tolower((unsigned char)*row->cells[mark]) == 'a')
		line->kind = LINE_ALLOC;
	else if (tolower((unsigned char)*row->cells[mark]) == 'r')
		line->kind = LINE_REALLOC;
	else
		line->kind = LINE_FREE;

	if (sheet->two_sizes)
		return "the heading has an old and a new size: keep one column of sizes";
	if (sheet->has_heading)
		return parse_by_heading(sheet->columns, row, line);
	return parse_in_order(row, mark + 1, line);
}
