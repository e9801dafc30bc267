// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "cli.h"
#include "explanation.h"

/* Read until @ledger has had @samples, or to the end.  Returns as reader_next() does. */
static int read_until(struct reader *reader, struct ledger *ledger, uint64_t samples,
		      struct history *history)
{
	struct line line;
	int ret = 1;

	while (ledger->samples < samples && (ret = reader_next(reader, &line)) > 0) {
		if (!ledger_take(ledger, &reader->recording, &line))
			source_warning(&reader->source, line.kind == LINE_ALLOC ?
				       "this id is live already" : "this id is not live");
		if (history && line.kind == LINE_SAMPLE)
			history_add(history, &ledger->now);
	}
	if (!ret && !ledger->samples) {
		ledger_estimate(ledger);
		if (history)
			history_add(history, &ledger->now);
	}
	return ret;
}

static void refuse_other_format(struct reader *reader)
{
	struct line line;
	/* The reader has a name for many files that are no trace at all. */
	const int ret = reader->source.survey.format ? 1 : reader_next(reader, &line);

	if (ret > 0)
		warnx("%s has no addresses or stacks: make it with 'hmmctl record --full'",
		      reader->source.name);
	else if (!ret)
		warnx("%s is empty", reader->source.name);
	else
		warnx("explain reads what 'hmmctl record --full' writes; to run a program, put --"
		      " before it");
}

static bool read_all(struct explanation *e)
{
	struct ledger ledger = {};
	bool ok = !read_until(&e->reader, &ledger, UINT64_MAX, &e->history);

	if (ok && !e->reader.recording.page_size) {
		warnx("%s: the recording ends before it has said anything", e->reader.source.name);
		ok = false;
	}
	if (ok) {
		sites_gather(&e->unfreed, &ledger, &e->reader.recording, BY_LIVE);
		e->moment = history_choose(&e->history, &e->kind);
	}
	ledger_clear(&ledger);
	return ok;
}

struct explanation *explanation_begin(FILE *in, const char *name, struct moment_choice choice)
{
	struct explanation *e = xcalloc(1, sizeof(*e));

	e->history.choice = choice;
	if (!reader_open(&e->reader, in, name))
		warnx("%s: out of memory", name);
	else if (e->reader.format != FORMAT_RECORDING)
		refuse_other_format(&e->reader);
	else if (read_all(e))
		return e;
	explanation_free(e);
	return NULL;
}

static char *copy_of(const char *name)
{
	return name ? printable(name, "") : NULL;
}

bool explanation_finish(struct explanation *e, FILE *in)
{
	const struct recording *names = &e->reader.recording;
	struct reader *reader = xcalloc(1, sizeof(*reader));
	bool ok = reader_open(reader, in, e->reader.source.name);

	reader->source.is_quiet = true;
	ok = ok && reader->format == FORMAT_RECORDING &&
	     read_until(reader, &e->ledger, e->moment.sample + 1, NULL) >= 0 &&
	     e->ledger.now.calls == e->moment.calls &&
	     reader->recording.stack_count <= names->stack_count;
	if (ok) {
		e->heap_pages = pages_number(&e->ledger.pages);
		sites_gather(&e->sites, &e->ledger, names, BY_PINS);
		e->program = copy_of(reader->recording.program);
		e->allocator = copy_of(reader->recording.allocator);
	} else {
		warnx("%s has changed while it was being read", e->reader.source.name);
	}
	reader_close(reader);
	free(reader);
	return ok;
}

void explanation_free(struct explanation *e)
{
	sites_clear(&e->sites);
	sites_clear(&e->unfreed);
	ledger_clear(&e->ledger);
	reader_close(&e->reader);
	free(e->program);
	free(e->allocator);
	free(e);
}
