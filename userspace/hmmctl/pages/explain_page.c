// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The data that web/explain.js draws. */
#include <sys/param.h>

#include "explain/finding.h"
#include "explain_page.h"
#include "report.h"

EMBED(explain_html, "explain.html");
EMBED(explain_style, "explain.css");
EMBED(explain_script, "explain.js");

static const struct page_files files = {
	.html = explain_html,
	.style = explain_style,
	.scripts = { explain_script },
};

#define CELLS_MAX	3072
#define SITES_SHOWN	20
#define CALLERS_SHOWN	3

static void print_moment(FILE *out, const struct moment *moment)
{
	const struct parts *parts = &moment->parts;

	fprintf(out, "[%.6f,%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 ",%" PRIu64 "]",
		moment->time / 1e6, moment->calls, parts->live, parts->pinned, parts->kept,
		parts->other);
}

static void print_label(FILE *out, const struct frame *frame)
{
	char *label = frame_label(frame);

	json_print_string(out, label);
	free(label);
}

static void print_tally(FILE *out, const struct tally *tally)
{
	fprintf(out, "\"blocks\": %" PRIu64 ", \"live\": %" PRIu64 ", \"pins\": %.0f",
		tally->blocks, tally->live, tally->pins);
}

static void print_site(FILE *out, const struct site *site)
{
	fputs("\"label\": ", out);
	print_label(out, site->frame);
	fputs(", ", out);
	print_tally(out, &site->tally);
	fputs(", \"callers\": [", out);
	for (size_t i = 0; i < MIN(site->caller_count, CALLERS_SHOWN); i++) {
		const struct caller *caller = &site->callers[i];

		fputs(i ? ", {" : "{", out);
		print_tally(out, &caller->tally);
		fputs(", \"frames\": [", out);
		for (size_t j = 0; caller->frames[j]; j++) {
			fputs(j ? ", " : "", out);
			print_label(out, caller->frames[j]);
		}
		fputs("]}", out);
	}
	fputc(']', out);
}

/* The bytes that @site pins in each of @count cells. */
static void print_pins(FILE *out, const struct explanation *e, const struct site *site,
		       size_t count, uint64_t per_cell)
{
	bool *is_its = xcalloc(e->sites.stack_count, sizeof(*is_its));
	double *pins = xcalloc(count + 1, sizeof(*pins));

	for (size_t id = 0; id < e->sites.stack_count; id++)
		is_its[id] = e->sites.by_stack[id].blocks &&
			     site_has_stack(site, &e->reader.recording, id);
	for (size_t i = 0; i < e->ledger.now.blocks; i++) {
		const struct live_block *block = &e->ledger.blocks[i];
		struct share share;

		if (!is_its[block->stack])
			continue;
		share = pages_share(&e->ledger.pages, block->address, block->size);
		pins[share.numbers[0] / per_cell] += share.pins[0];
		pins[share.numbers[1] / per_cell] += share.pins[1];
	}
	fputs(", \"cells\": [", out);
	for (size_t i = 0; i < count; i++)
		fprintf(out, "%s%.0f", i ? "," : "", pins[i]);
	fputc(']', out);
	free(pins);
	free(is_its);
}

/* A cell is [live, pinned, kept], for some neighbouring pages. */
static void print_map(FILE *out, const struct explanation *e)
{
	const uint64_t per_cell = MAX(1, howmany(e->heap_pages, CELLS_MAX));
	const size_t count = howmany(e->heap_pages, per_cell);
	struct parts *cells = xcalloc(count + 1, sizeof(*cells));

	pages_fill_cells(&e->ledger.pages, cells, per_cell);
	fprintf(out, ",\n\"page_size\": %" PRIu64 ", \"per_cell\": %" PRIu64 ", \"cells\": [",
		e->reader.recording.page_size, per_cell);
	for (size_t i = 0; i < count; i++)
		fprintf(out, "%s[%" PRIu64 ",%" PRIu64 ",%" PRIu64 "]", i ? "," : "", cells[i].live,
			cells[i].pinned, cells[i].kept);
	fprintf(out, "],\n\"site_count\": %zu, \"sites\": [", e->sites.count);
	for (size_t i = 0; i < MIN(e->sites.count, SITES_SHOWN); i++) {
		fputs(i ? ",\n{" : "\n{", out);
		print_site(out, &e->sites.list[i]);
		print_pins(out, e, &e->sites.list[i], count, per_cell);
		fputc('}', out);
	}
	fputc(']', out);
	free(cells);
}

static void print_finding(FILE *out, const struct explanation *e)
{
	struct record record = {};
	struct finding finding;

	finding_make(&finding, e);
	record_name(&record, "sentence", finding.sentence);
	record_name(&record, "remedy", finding.remedy);
	record_name(&record, "when", finding.when);
	record_print_members(out, &record);
	fputs(", \"notes\": [", out);
	for (size_t i = 0; i < finding.note_count; i++) {
		fputs(i ? ", " : "", out);
		json_print_string(out, finding.notes[i]);
	}
	fputc(']', out);
	finding_clear(&finding);
}

void explain_page_write(FILE *out, const struct explanation *e)
{
	page_begin(out, &files);
	fputc('{', out);
	print_finding(out, e);
	fputs(",\n\"moment\": ", out);
	print_moment(out, &e->moment);
	fputs(", \"history\": [", out);
	for (size_t i = 0; i < e->history.count; i++) {
		fputs(i ? "," : "", out);
		print_moment(out, &e->history.steps[i].moment);
	}
	fputc(']', out);
	print_map(out, e);
	fprintf(out, ",\n\"unfreed_count\": %zu, \"unfreed\": [", e->unfreed.count);
	for (size_t i = 0; i < MIN(e->unfreed.count, SITES_SHOWN); i++) {
		fputs(i ? ",\n{" : "\n{", out);
		print_site(out, &e->unfreed.list[i]);
		fputc('}', out);
	}
	fputs("]}", out);
	page_end(out, &files);
}
