// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The data that web/compare.js draws. */
#include <sys/param.h>

#include "compare_page.h"
#include "replay/recorded.h"

EMBED(compare_html, "compare.html");
EMBED(compare_style, "compare.css");
EMBED(panels_script, "panels.js");
EMBED(compare_script, "compare.js");

static const struct page_files files = {
	.html = compare_html,
	.style = compare_style,
	.scripts = { panels_script, compare_script },
};

/* A timeline takes up to 60 kB.  Where there are more than this many, each shows fewer moments. */
#define FULL_TIMELINES 40

/* From 0 for no live byte to 7 for nothing else. */
static unsigned int shade(uint8_t filled)
{
	return howmany(filled * 7, 255);
}

/* A string with two rows in each character, the lowest first, up to the highest live block. */
static void print_column(FILE *out, const uint8_t *filled)
{
	static const char digits[] =
		"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
	unsigned int rows = TIMELINE_ROWS;

	while (rows && !filled[rows - 1])
		rows--;
	fputc('"', out);
	for (unsigned int row = 0; row < rows; row += 2)
		fputc(digits[shade(filled[row]) * 8 + shade(filled[row + 1])], out);
	fputc('"', out);
}

/* Each moment is [live bytes, break, column].  Of every @stride moments, the last is shown. */
static void print_timeline(FILE *out, const struct timeline *t, unsigned int stride)
{
	const unsigned int count = howmany(t->columns, stride);

	fprintf(out, ", \"row_bytes\": %" PRIu64 ", \"moments\": [", t->row_bytes);
	for (unsigned int i = 1; i <= count; i++) {
		const unsigned int column = i * t->columns / count - 1;

		fprintf(out, "%s[%" PRIu64 ",%" PRIu64 ",", i > 1 ? "," : "", t->live[column],
			t->brk[column]);
		print_column(out, t->filled[column]);
		fputc(']', out);
	}
	fputc(']', out);
}

/* A row without its names, which may be long, and which the page has once for all rows. */
static void print_figures(FILE *out, const struct record *row)
{
	struct record figures = {};

	for (size_t i = 0; i < row->count; i++)
		if (!row->fields[i].name)
			figures.fields[figures.count++] = row->fields[i];
	record_print_members(out, &figures);
}

static void print_result(FILE *out, const struct result *result, unsigned int stride)
{
	const struct peak_parts *parts = &result->parts;

	if (result->reason) {
		fprintf(out, ", \"failure\": {\"line\": %" PRIu64 ", \"reason\": ", result->line);
		json_print_string(out, result->reason);
		fputc('}', out);
	}
	if (!result->timeline)
		return;
	fprintf(out, ", \"parts\": [%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 "]",
		parts->requested, parts->overhead, parts->holes, parts->unused);
	print_timeline(out, result->timeline, stride);
}

/* Of a full recording: its live bytes at the moment of "retained", and a warning or null. */
static void print_recorded(FILE *out, const struct comparison *comparison, size_t trace)
{
	const struct recorded *recorded = comparison->spools[trace].recorded;
	char *gap;

	if (!recorded || !recorded->real_peak) {
		fputs("null", out);
		return;
	}
	gap = comparison_gap(comparison, trace);
	fprintf(out, "{\"live\": %" PRIu64 ", \"gap\": ", recorded->moment.requested);
	if (gap)
		json_print_string(out, gap);
	fputs(gap ? "}" : "null}", out);
	free(gap);
}

void compare_page_write(FILE *out, const struct comparison *comparison)
{
	const struct designs *designs = &comparison->designs;
	const size_t stride = howmany(comparison->spool_count * designs->count, FULL_TIMELINES);
	const size_t results = comparison->spool_count * rows_per_trace(comparison);

	page_begin(out, &files);
	fputs("{\"traces\": [", out);
	for (size_t i = 0; i < comparison->spool_count; i++) {
		fputs(i ? ", " : "", out);
		json_print_string(out, comparison->spools[i].name);
	}
	fputs("],\n\"recorded\": [", out);
	for (size_t i = 0; i < comparison->spool_count; i++) {
		fputs(i ? ", " : "", out);
		print_recorded(out, comparison, i);
	}
	fputs("],\n\"designs\": [", out);
	for (size_t i = 0; i < designs->count; i++) {
		fputs(i ? ",\n" : "\n", out);
		page_print_rules(out, designs->list[i].preset, &designs->list[i].config);
	}
	fputs("],\n\"allocators\": [", out);
	for (size_t i = 0; i < comparison->allocator_count; i++) {
		fputs(i ? ", " : "", out);
		json_print_string(out, comparison->allocators[i].name);
	}
	fputs("],\n\"rows\": [", out);
	for (size_t i = 0; i < comparison->table.count; i++) {
		fputs(i ? ",\n{" : "\n{", out);
		print_figures(out, &comparison->table.rows[i]);
		if (i < results)
			print_result(out, &comparison->results[i], stride);
		fputc('}', out);
	}
	fputs("]}", out);
	page_end(out, &files);
}
