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

void record_name(struct record *record, const char *key, const char *name)
{
	add_field(record, (struct field){ .key = key, .kind = FIELD_TEXT, .name = name });
}

void record_mean(struct record *record, size_t column, const struct record *first, size_t count,
		 size_t stride)
{
	struct field *mean = add_field(record, first->fields[column]);
	double numbers = 0, ratios = 0;

	for (size_t i = 0; i < count; i++) {
		const struct field *field = &first[i * stride].fields[column];

		if (field->kind == FIELD_MISSING)
			mean->kind = FIELD_MISSING;
		numbers += field->number;
		ratios += field->ratio;
	}
	mean->number = numbers / count + 0.5;
	mean->ratio = ratios / count;
}

const char *field_text(const struct field *field)
{
	static char text[32];

	if (field->kind == FIELD_TEXT)
		return field->name ?: field->text;
	if (field->kind == FIELD_MISSING)
		return "-";
	if (field->kind == FIELD_NUMBER)
		snprintf(text, sizeof(text), "%" PRIu64, field->number);
	else
		snprintf(text, sizeof(text), "%.1f%%", 100 * field->ratio);
	return text;
}

static void print_value(FILE *out, const struct field *field, const char *missing)
{
	if (field->kind == FIELD_MISSING)
		fputs(missing, out);
	else if (field->kind == FIELD_RATIO)
		fprintf(out, "%.10g", field->ratio);
	else
		fputs(field_text(field), out);
}

void record_print(FILE *out, const struct record *record)
{
	for (size_t i = 0; i < record->count; i++)
		fprintf(out, "%-18s %s\n", record->fields[i].key, field_text(&record->fields[i]));
}

/* The bytes of the character at @text, which is not ASCII; 0 if it is not UTF-8. */
static size_t utf8_length(const unsigned char *text)
{
	static const uint32_t lowest[] = { [2] = 0x80, [3] = 0x800, [4] = 0x10000 };
	size_t length = 0;
	uint32_t code;

	while (*text & 0x80 >> length)
		length++;
	if (length < 2 || length > 4)
		return 0;
	code = *text & 0x7f >> length;
	for (size_t i = 1; i < length; i++) {
		if ((text[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (text[i] & 0x3f);
	}
	if (code < lowest[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
		return 0;
	return length;
}

void json_print_string(FILE *out, const char *text)
{
	fputc('"', out);
	for (const unsigned char *c = (const unsigned char *)text; *c;) {
		const size_t length = *c < 0x80 ? 1 : utf8_length(c);

		if (!length)
			fputc('?', out);
		else if (*c == '"' || *c == '\\')
			fprintf(out, "\\%c", *c);
		else if (*c < ' ' || *c == '<')
			fprintf(out, "\\u%04x", *c);
		else
			fwrite(c, 1, length, out);
		c += length ?: 1;
	}
	fputc('"', out);
}

void record_print_members(FILE *out, const struct record *record)
{
	for (size_t i = 0; i < record->count; i++) {
		const struct field *field = &record->fields[i];

		fprintf(out, "%s\"%s\": ", i ? ", " : "", field->key);
		if (field->kind == FIELD_TEXT)
			json_print_string(out, field_text(field));
		else
			print_value(out, field, "null");
	}
}

static void print_array(const struct table *table)
{
	putchar('[');
	for (size_t i = 0; i < table->count; i++) {
		printf("%s\n  {", i ? "," : "");
		record_print_members(stdout, &table->rows[i]);
		putchar('}');
	}
	fputs(table->count ? "\n]" : "]", stdout);
}

void record_print_json(const struct record *record, const char *key, const struct table *table)
{
	putchar('{');
	record_print_members(stdout, record);
	if (table) {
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

/* Each column is aligned as its cell in the table's @first row is. */
static void print_row(FILE *out, const struct record *row, const struct record *first,
		      const int *widths, bool keys)
{
	for (size_t i = 0; i < row->count; i++) {
		const struct field *field = &row->fields[i];
		int width = widths[i];

		if (first->fields[i].kind == FIELD_TEXT)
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
		print_row(out, table->rows, table->rows, widths, true);
	for (size_t r = 0; r < table->count; r++)
		print_row(out, &table->rows[r], table->rows, widths, false);
}

static void print_cell(const struct field *field)
{
	const char *text = field_text(field);

	if (!strpbrk(text, ",\"\r\n")) {
		print_value(stdout, field, "");
		return;
	}
	putchar('"');
	for (; *text; text++)
		printf(*text == '"' ? "\"%c" : "%c", *text);
	putchar('"');
}

static void print_csv(const struct table *table)
{
	for (size_t i = 0; table->count && i < table->rows->count; i++)
		printf("%s%c", table->rows->fields[i].key, i + 1 < table->rows->count ? ',' : '\n');
	for (size_t r = 0; r < table->count; r++) {
		for (size_t i = 0; i < table->rows[r].count; i++) {
			print_cell(&table->rows[r].fields[i]);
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
