/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A comma script as a spreadsheet saves it: rows of cells, perhaps under a heading. */
#ifndef HMMCTL_SHEET_H
#define HMMCTL_SHEET_H

#include "line.h"

enum column { COLUMN_OP, COLUMN_SIZE, COLUMN_ID, COLUMN_NEW_ID, COLUMN_KINDS };

#define ROW_CELLS 32

/**
 * struct sheet - what is known of a table; all zeroes at first
 * @separator: from a "sep=" line; otherwise each row shows its own
 * @has_heading: a heading has named the columns
 * @two_sizes: among them an old and a new size, which is not understood
 * @has_begun: an operation has been read
 * @columns: where each kind of column stands; ROW_CELLS if there is none
 * @in_quotes: the latest line ended inside a cell
 */
struct sheet {
	char separator;
	bool has_heading;
	bool two_sizes;
	bool has_begun;
	size_t columns[COLUMN_KINDS];
	bool in_quotes;
};

/**
 * struct row - a line, cut into cells
 * @cells: without their quotes and outer blanks; "" from @count on, and in the last
 * @count: how many the line has
 * @separator: what stood between them, or 0
 */
struct row {
	const char *cells[ROW_CELLS + 1];
	size_t count;
	char separator;
};

/* Cuts @text up.  A "sep=" line, and the later lines of a quoted cell, have no cells. */
void sheet_split(struct sheet *sheet, char *text, struct row *row);

/* Learn the columns from @row, if it is a heading that names them. */
bool sheet_take_heading(struct sheet *sheet, const struct row *row);

/* Whether @row is meant as an operation, be it right or wrong, and so is no title. */
bool sheet_is_operation(const struct sheet *sheet, const struct row *row);

/* Returns NULL, or what was expected. */
const char *sheet_parse(const struct sheet *sheet, const struct row *row, struct line *line);

#endif /* HMMCTL_SHEET_H */
