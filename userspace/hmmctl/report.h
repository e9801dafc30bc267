/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Records of named values, as text, JSON or CSV. */
#ifndef HMMCTL_REPORT_H
#define HMMCTL_REPORT_H

#include <stdio.h>

#include "cli.h"

#define RECORD_FIELDS 40

/**
 * struct field - one value
 * @key: its name
 * @kind: a ratio is a percentage in text, and a fraction otherwise; a value
 *	that is missing is "-" in text, null in JSON and empty in CSV
 * @text: of FIELD_TEXT
 * @name: if not NULL, stands for @text
 * @number: of FIELD_NUMBER
 * @ratio: of FIELD_RATIO
 */
struct field {
	const char *key;
	enum { FIELD_TEXT, FIELD_NUMBER, FIELD_RATIO, FIELD_MISSING } kind;
	char text[256];
	const char *name;
	uint64_t number;
	double ratio;
};

struct record {
	struct field fields[RECORD_FIELDS];
	size_t count;
};

/* Records that all have the same keys.  All zeroes is an empty table. */
struct table {
	struct record *rows;
	size_t count;
};

void record_text(struct record *record, const char *key, const char *text);
void record_number(struct record *record, const char *key, uint64_t number);
void record_ratio(struct record *record, const char *key, uint64_t part, uint64_t whole);
void record_missing(struct record *record, const char *key);

/* A name of any length, such as a file's, which must outlive the record. */
void record_name(struct record *record, const char *key, const char *name);

/*
 * Add the mean of field number @column in @count records, which start at @first and are @stride
 * apart.  It is missing if any of them is.  Of text, it is the first.
 */
void record_mean(struct record *record, size_t column, const struct record *first, size_t count,
		 size_t stride);

/* The value as a person reads it; valid until the next call. */
const char *field_text(const struct field *field);

/* One value a line. */
void record_print(FILE *out, const struct record *record);

/* Any bytes as a JSON string, which is also safe inside a web page. */
void json_print_string(FILE *out, const char *text);

/* The inside of a JSON object. */
void record_print_members(FILE *out, const struct record *record);

/* An object; with @key, it ends with that member, which holds @table. */
void record_print_json(const struct record *record, const char *key, const struct table *table);

/* The new row is valid until the next is added. */
struct record *table_add(struct table *table);
void table_print(FILE *out, const struct table *table);

/* Print it as --json or --csv asks, or else as text; frees the rows. */
void table_finish(struct table *table, const struct cli *cli);

#endif /* HMMCTL_REPORT_H */
