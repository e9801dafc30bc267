// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <assert.h>
#include <string.h>
#include <sys/param.h>

#include "report.h"

static struct field *add_field(struct record *record, struct field field)
{
	assert(record->count < RECORD_FIELDS);
	record->fields[record->count] = field;
	return &record->fields[record->count++];
}

/* A process's name may hold anything; what is not printable ASCII becomes '?'. */
void record_text(struct record *record, const char *key, const char *text)
{
	struct field *field = add_field(record, (struct field){ .key = key, .kind = FIELD_TEXT });

	for (size_t i = 0; i < sizeof(field->text) - 1 && text[i]; i++)
		field->text[i] = text[i] >= ' ' && text[i] <= '~' ? text[i] : '?';
}

void record_number(struct record *record, const char *key, uint64_t number)
{
	add_field(record, (struct field){ .key = key, .kind = FIELD_NUMBER, .number = number });
}

void record_ratio(struct record *record, const char *key, uint64_t part, uint64_t whole)
{
	double ratio = whole ? (double)part / whole : 0;

	add_field(record, (struct field){ .key = key, .kind = FIELD_RATIO, .ratio = ratio });
}

void record_missing(struct record *record, const char *key)
{
	add_field(record, (struct field){ .key = key, .kind = FIELD_MISSING });
}

const char *field_text(const struct field *field)
{
	static char text[32];

	if (field->kind == FIELD_TEXT)
		return field->text;
	if (field->kind == FIELD_MISSING)
		return "-";
	if (field->kind == FIELD_NUMBER)
		snprintf(text, sizeof(text), "%" PRIu64, field->number);
	else
		snprintf(text, sizeof(text), "%.1f%%", 100 * field->ratio);
	return text;
}

static void print_value(const struct field *field, const char *missing)
{
	if (field->kind == FIELD_MISSING)
		fputs(missing, stdout);
	else if (field->kind == FIELD_RATIO)
		printf("%.10g", field->ratio);
	else
		fputs(field_text(field), stdout);
}

void record_print(FILE *out, const struct record *record)
{
	for (size_t i = 0; i < record->count; i++)
		fprintf(out, "%-18s %s\n", record->fields[i].key, field_text(&record->fields[i]));
}

static void print_members(const struct record *record)
{
	for (size_t i = 0; i < record->count; i++) {
		const struct field *field = &record->fields[i];

		printf("%s\"%s\": ", i ? ", " : "", field->key);
		if (field->kind != FIELD_TEXT) {
			print_value(field, "null");
			continue;
		}
		putchar('"');
		for (const char *c = field->text; *c; c++)
			printf(*c == '"' || *c == '\\' ? "\\%c" : "%c", *c);
		putchar('"');
	}
}

static void print_array(const struct table *table)
{
	putchar('[');
	for (size_t i = 0; i < table->count; i++) {
		printf("%s\n  {", i ? "," : "");
		print_members(&table->rows[i]);
		putchar('}');
	}
	fputs(table->count ? "\n]" : "]", stdout);
}

void record_print_json(const struct record *record, const char *key, const struct table *table)
{
	putchar('{');
	print_members(record);
	if (key) {
		printf(", \"%s\": ", key);
		print_array(table);
	}
	puts("}");
}

struct record *table_add(struct table *table)
{
	if (!(table->count & (table->count - 1)))
		table->rows = xreallocarray(table->rows, 2 * table->count ?: 1,
					    sizeof(*table->rows));
	table->rows[table->count].count = 0;
	return &table->rows[table->count++];
}

static void print_row(FILE *out, const struct record *row, const int *widths, bool keys)
{
	for (size_t i = 0; i < row->count; i++) {
		const struct field *field = &row->fields[i];
		int width = widths[i];

		if (field->kind == FIELD_TEXT)
			width = i + 1 == row->count ? 0 : -width;
		fprintf(out, "%s%*s", i ? "  " : "", width, keys ? field->key : field_text(field));
	}
	fputc('\n', out);
}

void table_print(FILE *out, const struct table *table)
{
	int widths[RECORD_FIELDS] = {};

	for (size_t r = 0; r < table->count; r++) {
		for (size_t i = 0; i < table->rows[r].count; i++) {
			const struct field *field = &table->rows[r].fields[i];
			int width = MAX(strlen(field->key), strlen(field_text(field)));

			widths[i] = MAX(widths[i], width);
		}
	}
	if (table->count)
		print_row(out, table->rows, widths, true);
	for (size_t r = 0; r < table->count; r++)
		print_row(out, &table->rows[r], widths, false);
}

/* For tables whose text needs no quotes. */
static void print_csv(const struct table *table)
{
	for (size_t i = 0; table->count && i < table->rows->count; i++)
		printf("%s%c", table->rows->fields[i].key, i + 1 < table->rows->count ? ',' : '\n');
	for (size_t r = 0; r < table->count; r++) {
		for (size_t i = 0; i < table->rows[r].count; i++) {
			print_value(&table->rows[r].fields[i], "");
			putchar(i + 1 < table->rows[r].count ? ',' : '\n');
		}
	}
}

void table_finish(struct table *table, const struct cli *cli)
{
	if (cli->options[OPT_JSON]) {
		print_array(table);
		putchar('\n');
	} else if (cli->options[OPT_CSV]) {
		print_csv(table);
	} else {
		table_print(stdout, table);
	}
	free(table->rows);
}
