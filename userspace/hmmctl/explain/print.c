// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/param.h>

#include "array.h"
#include "finding.h"
#include "print.h"
#include "report.h"
#include "units.h"

#define SITES_SHOWN	8
#define CALLERS_SHOWN	3

static uint64_t pins_of(const struct tally *tally)
{
	return tally->pins + 0.5;
}

static void print_tally(FILE *out, const struct tally *tally, enum site_order order)
{
	if (order == BY_PINS)
		fprintf(out, "%10s", SIZE_TEXT(pins_of(tally)));
	fprintf(out, "%10s %11s  ", SIZE_TEXT(tally->live), COUNT_TEXT(tally->blocks));
}

static void print_label(FILE *out, const char *before, const struct frame *frame)
{
	char *label = frame_label(frame);

	fprintf(out, "%s%s", before, label);
	free(label);
}

/* The figures of a site's only caller would be its own again. */
static void print_site(FILE *out, const struct site *site, enum site_order order)
{
	const int indent = order == BY_PINS ? 34 : 24;

	print_tally(out, &site->tally, order);
	print_label(out, "", site->frame);
	for (size_t i = 0; i < MIN(site->caller_count, CALLERS_SHOWN); i++) {
		const struct caller *caller = &site->callers[i];

		fputc('\n', out);
		if (caller->tally.blocks == site->tally.blocks)
			fprintf(out, "%*s", indent, "");
		else
			print_tally(out, &caller->tally, order);
		for (size_t j = 0; caller->frames[j]; j++)
			print_label(out, j ? " < " : "  from ", caller->frames[j]);
	}
	if (site->caller_count > CALLERS_SHOWN)
		fprintf(out, "\n%*s  and %s more", indent, "",
			COUNT_TEXT(site->caller_count - CALLERS_SHOWN));
	fputc('\n', out);
}

static int by_touched(const void *a, const void *b)
{
	const struct site *one = a, *other = b;

	return COMPARE(other->tally.touched, one->tally.touched);
}

/* With @largest, the sites that have the most resident bytes come first. */
static void print_sites(FILE *out, const struct sites *sites, enum site_order order, bool largest)
{
	struct site *list = xcalloc(sites->count, sizeof(*list));

	for (size_t i = 0; i < sites->count; i++)
		list[i] = sites->list[i];
	if (largest)
		qsort(list, sites->count, sizeof(*list), by_touched);
	fprintf(out, "%s%10s %11s  site\n", order == BY_PINS ? "      pins" : "", "live", "blocks");
	for (size_t i = 0; i < MIN(sites->count, SITES_SHOWN); i++)
		print_site(out, &list[i], order);
	if (sites->count > SITES_SHOWN)
		fprintf(out, "and %s more, which --json lists\n",
			COUNT_TEXT(sites->count - SITES_SHOWN));
	free(list);
}

static void print_part(FILE *out, const char *name, uint64_t bytes, const char *meaning)
{
	fprintf(out, "%10s  %-9s %s\n", SIZE_TEXT(bytes), name, meaning);
}

void print_text(FILE *out, const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts;
	struct finding finding;

	finding_make(&finding, e);
	fprintf(out, "%s\n%s\n", finding.sentence, finding.remedy);
	for (size_t i = 0; i < finding.note_count; i++)
		fprintf(out, "%s\n", finding.notes[i]);

	fprintf(out, "\n%s\n", finding.when);
	print_part(out, "live", parts->live, "requested and not freed");
	print_part(out, "pinned", parts->pinned, "the rest of the pages in which live blocks lie");
	print_part(out, "kept", parts->kept, "free pages that the allocator has not given back");
	print_part(out, "other", parts->other, "stacks, data and the program's own mappings");
	print_part(out, "resident", parts_total(parts), "anonymous memory in all");
	if (e->sites.count) {
		fputc('\n', out);
		print_sites(out, &e->sites, BY_PINS, !finding.culprit);
	}
	fputs(e->unfreed.count ? "\nNever freed:\n" : "\nEvery block was freed in the end.\n", out);
	if (e->unfreed.count)
		print_sites(out, &e->unfreed, BY_LIVE, false);
	finding_clear(&finding);
}

static void add_name(struct record *record, const char *key, const char *name)
{
	if (name)
		record_name(record, key, name);
	else
		record_missing(record, key);
}

static void print_frame_members(FILE *out, const struct frame *frame)
{
	static const struct frame none;
	struct record record = {};

	frame = frame ?: &none;
	add_name(&record, "file", frame->file ?: frame->object);
	if (frame->file)
		record_number(&record, "line", frame->line);
	else
		record_missing(&record, "line");
	add_name(&record, "function", frame->function);
	add_name(&record, "object", frame->object);
	record_number(&record, "offset", frame->offset);
	record_print_members(out, &record);
}

static void print_tally_members(FILE *out, const struct tally *tally)
{
	fprintf(out, "\"blocks\": %" PRIu64 ", \"live\": %" PRIu64 ", \"pins\": %" PRIu64,
		tally->blocks, tally->live, pins_of(tally));
}

static void print_json_caller(FILE *out, const struct caller *caller)
{
	print_tally_members(out, &caller->tally);
	fputs(", \"frames\": [", out);
	for (size_t i = 0; caller->frames[i]; i++) {
		fputs(i ? ", {" : "{", out);
		print_frame_members(out, caller->frames[i]);
		fputc('}', out);
	}
	fputc(']', out);
}

static void print_json_sites(FILE *out, const char *key, const struct sites *sites)
{
	fprintf(out, ",\n\"%s\": [", key);
	for (size_t i = 0; i < sites->count; i++) {
		const struct site *site = &sites->list[i];

		fputs(i ? ",\n  {" : "\n  {", out);
		print_frame_members(out, site->frame);
		fputs(", ", out);
		print_tally_members(out, &site->tally);
		fputs(", \"callers\": [", out);
		for (size_t j = 0; j < site->caller_count; j++) {
			fputs(j ? ", {" : "{", out);
			print_json_caller(out, &site->callers[j]);
			fputc('}', out);
		}
		fputs("]}", out);
	}
	fputc(']', out);
}

void print_json(FILE *out, const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts;
	struct record record = {};
	struct finding finding;

	finding_make(&finding, e);
	record_number(&record, "live", parts->live);
	record_number(&record, "pinned", parts->pinned);
	record_number(&record, "kept", parts->kept);
	record_number(&record, "other", parts->other);
	record_number(&record, "resident", parts_total(parts));
	record_number(&record, "requested", e->moment.requested);
	record_number(&record, "calls", e->moment.calls);
	record_name(&record, "cause", finding.cause);
	record_name(&record, "sentence", finding.sentence);
	add_name(&record, "program", e->program);
	fputc('{', out);
	record_print_members(out, &record);
	fprintf(out, ", \"seconds\": %.6f, \"measured\": %s", e->moment.time / 1e6,
		e->ledger.pages.is_measured ? "true" : "false");
	print_json_sites(out, "sites", &e->sites);
	print_json_sites(out, "unfreed", &e->unfreed);
	fputs("}\n", out);
	finding_clear(&finding);
}

void print_folded(FILE *out, const struct explanation *e)
{
	const struct recording *recording = &e->reader.recording;

	for (size_t id = 0; id < e->sites.stack_count; id++) {
		const struct tally *tally = &e->sites.by_stack[id];
		const struct frame_stack *stack = id ? &recording->stacks[id - 1] : NULL;
		const uint64_t bytes = tally->touched + pins_of(tally);

		for (size_t i = stack ? stack_depth(recording, stack) : 1; bytes && i--;) {
			char *label = frame_label(stack ? &recording->frames[stack->frames[i]] :
							  NULL);
			char *safe = printable(label, ";");

			fprintf(out, "%s%c", safe, i ? ';' : ' ');
			free(safe);
			free(label);
		}
		if (bytes)
			fprintf(out, "%" PRIu64 "\n", bytes);
	}
}
