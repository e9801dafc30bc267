// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>

#include "cli.h"
#include "finding.h"
#include "units.h"

#define DWARFED 32

#define NOTHING_PINNED "Nothing is pinned: of %s resident, %s "

#define add_note(finding, ...) ((finding)->notes[(finding)->note_count++] = xasprintf(__VA_ARGS__))

static char *holding(const struct site *site, uint64_t bytes)
{
	char *label = frame_label(site->frame);
	char *text = xasprintf("%s holds %s in %s block%s", label, SIZE_TEXT(bytes),
			       COUNT_TEXT(site->tally.blocks), site->tally.blocks == 1 ? "" : "s");

	free(label);
	return text;
}

static bool has_glibc(const struct explanation *e)
{
	return !e->allocator || is_c_library(e->allocator);
}

static const char *allocator_of(const struct explanation *e)
{
	if (!e->allocator)
		return "the allocator";
	return has_glibc(e) ? "glibc" : basename(e->allocator);
}

static const char *remedy_for_kept(const struct explanation *e)
{
	if (has_glibc(e))
		return "Call malloc_trim(0) after freeing much, or try another allocator.";
	if (strstr(e->allocator, "jemalloc"))
		return "Shorten its decay, as with MALLOC_CONF=dirty_decay_ms:0, or try another"
		       " allocator.";
	return "Have it give pages back sooner, or try another allocator.";
}

static void find_pinned(struct finding *f, const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts;
	const struct site *site = f->culprit;
	char *holds = holding(site, site->tally.live);

	f->cause = "pinned";
	f->sentence = xasprintf("%s, which pin%s %s", holds, site->tally.blocks == 1 ? "s" : "",
				SIZE_TEXT(site->tally.pins + 0.5));
	f->remedy = xasprintf("Allocate these blocks apart from short-lived ones: from a pool, in"
			      " one array, or earlier.");
	if (is_much(parts->kept, parts))
		add_note(f, "%s also keeps %s of free pages. %s", allocator_of(e),
			 SIZE_TEXT(parts->kept), remedy_for_kept(e));
	free(holds);
}

static void find_live(struct finding *f, const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts;
	const struct site *most = e->sites.list;
	char *holds;

	for (size_t i = 0; i < e->sites.count; i++)
		if (e->sites.list[i].tally.touched > most->tally.touched)
			most = &e->sites.list[i];
	holds = holding(most, most->tally.touched);
	f->cause = "live";
	f->sentence = xasprintf(NOTHING_PINNED "is live, and %s", SIZE_TEXT(parts_total(parts)),
				SIZE_TEXT(parts->live), holds);
	f->remedy = xasprintf("To use less memory, hold less.");
	if (is_much(parts->pinned, parts))
		add_note(f, "The other %s in their pages is headers, rounding and ordinary holes,"
			 " which fewer and larger blocks would save.", SIZE_TEXT(parts->pinned));
	free(holds);
}

/* A site that fills more than half of its pages has only the holes that any heap has. */
static const struct site *culprit_of(const struct explanation *e)
{
	const struct site *culprit = NULL;
	struct parts trimmed = e->moment.parts;
	double loose = 0;

	for (size_t i = 0; i < e->sites.count; i++) {
		const struct site *site = &e->sites.list[i];

		if (site->tally.pins < site->tally.touched)
			continue;
		loose += site->tally.loose;
		if (!culprit || site->tally.loose > culprit->tally.loose)
			culprit = site;
	}
	/* Kept pages would go at a trim, so they hide only pinned ones that they dwarf. */
	trimmed.kept = 0;
	if (!is_much(loose, &trimmed) || loose < e->moment.parts.kept / DWARFED)
		return NULL;
	return culprit;
}

static void find_cause(struct finding *f, const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts;
	const uint64_t blocks = parts->live + parts->pinned;

	f->culprit = culprit_of(e);
	if (f->culprit) {
		find_pinned(f, e);
	} else if (e->sites.count && blocks >= parts->kept && blocks >= parts->other) {
		find_live(f, e);
	} else if (parts->kept > parts->other) {
		f->cause = "kept";
		f->sentence = xasprintf(NOTHING_PINNED "is free pages that are kept by %s",
					SIZE_TEXT(parts_total(parts)), SIZE_TEXT(parts->kept),
					allocator_of(e));
		f->remedy = xasprintf("%s", remedy_for_kept(e));
	} else {
		f->cause = "other";
		f->sentence = xasprintf(NOTHING_PINNED "is other memory than malloc's",
					SIZE_TEXT(parts_total(parts)), SIZE_TEXT(parts->other));
		f->remedy = xasprintf("That is stacks, data and the program's own mappings, which"
				      " no allocator would change.");
	}
}

static void add_notes(struct finding *f, const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts, *end = &e->history.latest.parts;
	const uint64_t untouched = e->moment.requested - parts->live;

	if (!e->ledger.pages.is_measured)
		add_note(f, "The recording does not say which pages were resident, so the parts are"
			 " estimates that take every block as touched.");
	else if (e->moment.requested > parts->live && is_much(untouched, parts))
		add_note(f, "Another %s of the live blocks is not resident, being untouched or"
			 " swapped out, and counts in no part.", SIZE_TEXT(untouched));
	if (e->kind == AT_SETTLED)
		add_note(f, "Its peak of %s did not last; --at peak shows it.",
			 SIZE_TEXT(parts_total(&e->history.peak.parts)));
	if (e->history.choice.kind != AT_WORST || e->kind != AT_PEAK)
		return;
	if (is_much(end->loose, parts))
		add_note(f, "%s is pinned when the program ends, too late to last; --at end shows"
			 " it.", SIZE_TEXT(end->pinned));
	else if (parts_total(end) < parts_total(parts) / 2)
		add_note(f, "It does not stay high: %s is resident at the end.",
			 SIZE_TEXT(parts_total(end)));
}

void finding_make(struct finding *f, const struct explanation *e)
{
	static const char *const kinds[] = {
		[AT_WORST] = "the worst moment that lasts",
		[AT_PEAK] = "the peak",
		[AT_END] = "the end",
		[AT_SETTLED] = "the level that lasts after its peak",
		[AT_TIME] = "the moment asked for",
	};
	const struct moment *end = &e->history.latest;

	*f = (struct finding){};
	find_cause(f, e);
	add_notes(f, e);
	f->when = xasprintf("%.255s at %s: %.3f of %.3f s, after %s of %s calls",
			    e->program ? basename(e->program) : "The program", kinds[e->kind],
			    e->moment.time / 1e6, end->time / 1e6, COUNT_TEXT(e->moment.calls),
			    COUNT_TEXT(end->calls));
}

void finding_clear(struct finding *f)
{
	free(f->sentence);
	free(f->remedy);
	free(f->when);
	for (size_t i = 0; i < f->note_count; i++)
		free(f->notes[i]);
}
