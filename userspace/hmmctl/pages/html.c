// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The page of hmmctl compare: no scripts, and nothing to fetch. */
#include <string.h>
#include <sys/param.h>

#include "bitmap.h"
#include "html.h"

#define ABOVE_BREAK	0xffffff
#define FREE		0xfbd9a5
#define LIVE		0x1d4f91

/* A plot's box within its picture, in pixels. */
#define LEFT		58
#define TOP		8
#define WIDTH		400
#define HEAP_HEIGHT	200
#define BYTES_HEIGHT	110

static const char style[] =
	"body{font:15px/1.45 system-ui,sans-serif;margin:24px;color:#1b1f24;background:#fff}"
	"h1{font-size:22px;overflow-wrap:anywhere}h2{font-size:16px;margin:0}p{max-width:60em}"
	"table{border-collapse:collapse;font-variant-numeric:tabular-nums}"
	"td,th{padding:1px 10px;text-align:right;border-bottom:1px solid #e3e6ea}"
	"td:nth-child(-n+2),th:nth-child(-n+2){text-align:left}.wide{overflow-x:auto}"
	"main{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(420px,100%),1fr));"
	"gap:20px 12px;margin-bottom:24px}section p{margin:0;color:#57606a;font-size:13px}"
	"svg{width:100%;display:block}text{font-size:11px;fill:#57606a}"
	"image{image-rendering:pixelated}.grid{stroke:#0002}.frame{fill:none;stroke:#8c959f}"
	".break{fill:none;stroke:#c2410c;stroke-width:1.5}.live{fill:#1d4f9166;stroke:#1d4f91}"
	".legend{position:sticky;top:0;background:#fff;padding:8px 0;max-width:none}"
	".legend i{display:inline-block;width:22px;height:12px;margin:0 5px 0 14px;"
	"border:1px solid #8c959f}";

/* A plot that would fill less than one part in this many of the shared axis gets its own. */
#define ZOOM_FROM	4

struct axes {
	uint64_t ops;
	uint64_t bytes;
	uint32_t rows;
	bool zoomed;
};

static void print_escaped(FILE *out, const char *text)
{
	for (; *text; text++) {
		if (strchr("<>&\"'", *text))
			fprintf(out, "&#%d;", *text);
		else
			fputc((unsigned char)*text < ' ' ? '?' : *text, out);
	}
}

static const struct field *field_of(const struct record *row, const char *key)
{
	const struct field *field = row->fields;

	while (strcmp(field->key, key))
		field++;
	return field;
}

static void print_bytes(FILE *out, uint64_t bytes)
{
	static const char *const units[] = { "B", "KiB", "MiB", "GiB" };
	unsigned int unit = 0;

	while (unit + 1 < ARRAY_SIZE(units) && bytes >> 10 * (unit + 1))
		unit++;
	fprintf(out, "%.4g %s", (double)bytes / (1ULL << 10 * unit), units[unit]);
}

static void open_plot(FILE *out, int height, const char *label)
{
	fprintf(out, "<svg viewBox='0 0 %d %d' role='img' aria-label='%s'>", LEFT + WIDTH + 22,
		TOP + height + 20, label);
	fprintf(out, "<g transform='translate(%d %d)'>", LEFT, TOP);
}

static void close_plot(FILE *out, const struct axes *axes, int height, const char *label)
{
	uint64_t step = 1;

	while (step * 5 < axes->bytes)
		step *= 2;
	for (uint64_t bytes = 0; bytes <= axes->bytes; bytes += step) {
		double y = height - (double)height * bytes / axes->bytes;

		fprintf(out, "<path class='grid' d='M0 %.1fh%d'/>", y, WIDTH);
		fprintf(out, "<text x='-5' y='%.1f' text-anchor='end'>", y + 4);
		print_bytes(out, bytes);
		fputs("</text>", out);
	}

	for (step = 1; step * 10 <= axes->ops;)
		step *= 10;
	step = axes->ops / step > 5 ? 2 * step : axes->ops / step < 2 ? step / 4 ?: 1 : step;
	for (uint64_t op = 0; op <= axes->ops; op += step) {
		double x = (double)WIDTH * op / (axes->ops ?: 1);

		fprintf(out, "<path class='frame' d='M%.1f %dv4'/>", x, height);
		fprintf(out, "<text x='%.1f' y='%d' text-anchor='middle'>%" PRIu64 "</text>", x,
			height + 15, op);
	}
	fprintf(out, "<text x='5' y='13'>%s%s</text>", label, axes->zoomed ? ", zoomed in" : "");
	fprintf(out, "<rect class='frame' width='%d' height='%d'/></g></svg>\n", WIDTH, height);
}

static uint32_t blend(unsigned int part, unsigned int whole)
{
	uint32_t colour = 0;

	for (int shift = 0; shift < 24; shift += 8)
		colour |= ((FREE >> shift & 255) * (whole - part) + (LIVE >> shift & 255) * part) /
			  whole << shift;
	return colour;
}

/* The axes for a plot whose highest value is @top. */
static struct axes axes_for(const struct axes *shared, uint64_t top)
{
	struct axes axes = *shared;

	axes.zoomed = top && top * ZOOM_FROM < shared->bytes;
	if (axes.zoomed)
		axes.bytes = top + top / 4;
	return axes;
}

/* The end of the highest block that the timeline shows. */
static uint64_t highest_block(const struct timeline *t)
{
	uint64_t rows = 0;

	for (uint32_t x = 0; x < t->columns; x++)
		for (uint32_t y = rows; y < TIMELINE_ROWS; y++)
			if (t->filled[x][y])
				rows = y + 1;
	return rows * t->row_bytes;
}

static void print_heap(FILE *out, const struct timeline *t, const struct axes *axes)
{
	const unsigned int shades = BITMAP_COLOURS - 2;
	uint32_t palette[BITMAP_COLOURS] = { ABOVE_BREAK }, width = t->columns ?: 1;
	uint8_t *pixels = xcalloc(width, axes->rows);

	for (unsigned int shade = 0; shade <= shades; shade++)
		palette[1 + shade] = blend(shade, shades);
	for (uint32_t y = 0; y < axes->rows; y++)
		for (uint32_t x = 0; x < t->columns; x++)
			if (y * t->row_bytes < t->brk[x])
				pixels[y * width + x] = 1 + howmany(t->filled[x][y] * shades, 255);

	open_plot(out, HEAP_HEIGHT, "addresses against time");
	fprintf(out, "<image width='%d' height='%d' preserveAspectRatio='none' href='", WIDTH,
		HEAP_HEIGHT);
	bitmap_print_url(out, pixels, width, axes->rows, palette);
	fputs("'/>", out);
	close_plot(out, axes, HEAP_HEIGHT, "address");
	free(pixels);
}

static void print_curve(FILE *out, const char *class, const uint64_t *values, unsigned int count,
			const struct axes *axes)
{
	fprintf(out, "<path class='%s' d='M0 %d", class, BYTES_HEIGHT);
	for (unsigned int i = 0; i < count; i++)
		fprintf(out, "V%.1fH%.1f", BYTES_HEIGHT * (1 - (double)values[i] / axes->bytes),
			(double)WIDTH * (i + 1) / count);
	fprintf(out, "V%d'/>", BYTES_HEIGHT);
}

static void print_design(FILE *out, const struct record *row, struct timeline *t,
			 const struct axes *shared)
{
	const struct axes curves = axes_for(shared, field_of(row, "peak_break")->number);
	struct axes heap = axes_for(shared, highest_block(t));

	timeline_cover(t, heap.bytes);
	heap.rows = howmany(heap.bytes, t->row_bytes);
	heap.bytes = heap.rows * t->row_bytes;

	fprintf(out, "<section><h2>%s, %s fit</h2><p>peak break ", field_of(row, "preset")->text,
		field_of(row, "fit")->text);
	print_bytes(out, field_of(row, "peak_break")->number);
	fprintf(out, ", utilisation %s", field_text(field_of(row, "utilisation")));
	fprintf(out, ", fragmentation %s", field_text(field_of(row, "fragmentation")));
	if (field_of(row, "failed")->number)
		fprintf(out, ", <b>%s requests failed</b>", field_text(field_of(row, "failed")));
	fputs("</p>\n", out);

	print_heap(out, t, &heap);
	open_plot(out, BYTES_HEIGHT, "live bytes against the break");
	print_curve(out, "live", t->live, t->columns, &curves);
	print_curve(out, "break", t->brk, t->columns, &curves);
	close_plot(out, &curves, BYTES_HEIGHT, "bytes");
	fputs("</section>\n", out);
}

static void print_table(FILE *out, const struct table *table)
{
	fputs("<div class='wide'><table><tr>", out);
	for (size_t i = 0; i < table->rows->count; i++)
		fprintf(out, "<th>%s</th>", table->rows->fields[i].key);
	for (size_t r = 0; r < table->count; r++) {
		fputs("</tr>\n<tr>", out);
		for (size_t i = 0; i < table->rows[r].count; i++)
			fprintf(out, "<td>%s</td>", field_text(&table->rows[r].fields[i]));
	}
	fputs("</tr></table></div>\n", out);
}

static void print_head(FILE *out, const char *name, uint64_t ops)
{
	fputs("<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>"
	      "<meta name='viewport' content='width=device-width'><title>", out);
	print_escaped(out, name);
	fprintf(out, "</title><style>%s</style></head>\n<body><h1>", style);
	print_escaped(out, name);
	fprintf(out, "</h1>\n<p>%" PRIu64 " operations, from left to right; plots share their axes,"
		" unless they say that they are zoomed in. Utilisation is the peak of live bytes"
		" over the peak break. Fragmentation is the share of free bytes outside the largest"
		" free block, over the whole run.</p>\n", ops);
	fprintf(out, "<p class='legend'>Legend: upper plots<i style='background:#%06x'></i>live"
		"<i style='background:#%06x'></i>partly live<i style='background:#%06x'></i>free"
		"<i></i>above the break &emsp; lower plots<i style='background:#%06x66'></i>live"
		" bytes<i style='height:0;border-color:#c2410c;vertical-align:middle'></i>break"
		"</p>\n", LIVE, blend(1, 2), FREE, LIVE);
}

static bool is_page(char *start)
{
	start += strspn(start, " \t\r\n");
	return !strncasecmp(start, "<!DOCTYPE html", 14) || !strncasecmp(start, "<html", 5);
}

const struct output_kind page_kind = { "a web page", is_page };

void html_write(FILE *out, const char *name, const struct table *table,
		struct timeline *const *timelines)
{
	struct axes axes = { .ops = timelines[0]->total_ops };

	for (size_t i = 0; i < table->count; i++)
		axes.bytes = MAX(axes.bytes, field_of(&table->rows[i], "peak_break")->number);

	print_head(out, name, axes.ops);
	fputs("<main>\n", out);
	for (size_t i = 0; i < table->count; i++)
		print_design(out, &table->rows[i], timelines[i], &axes);
	fputs("</main>\n", out);
	print_table(out, table);
	fputs("</body></html>\n", out);
}
