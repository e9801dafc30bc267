// SPDX-License-Identifier: GPL-2.0 OR MIT
/* From a log of addresses to a malloc-lab trace of ids. */
#include <sys/param.h>

#include "cli.h"
#include "convert.h"
#include "record_log.h"
#include "trace/ids.h"

/**
 * struct writer - one process's trace
 * @out: where operations go; NULL while they are only counted
 * @ids: id by address, for the live blocks
 * @sizes: size by id, likewise
 * @moving: id by the place of its REALLOC_BEGIN, until the realloc ends
 * @next_id: ids are never used again
 * @ops: so far
 * @live: bytes
 * @peak: the most of them
 */
struct writer {
	FILE *out;
	struct ids ids, sizes, moving;
	uint64_t next_id, ops, live, peak;
};

static void put(struct ids *ids, uint64_t key, uint64_t value)
{
	if (!ids_put(ids, key, value))
		errx(EXIT_FAILURE, "out of memory");
}

static void emit(struct writer *w, char mark, uint64_t id, uint64_t size)
{
	uint64_t old = 0;

	ids_take(&w->sizes, id, &old);
	if (mark != 'f')
		put(&w->sizes, id, size);
	w->live += size - old;
	w->peak = MAX(w->peak, w->live);
	w->ops++;
	if (w->out)
		fprintf(w->out, mark == 'f' ? "%c %" PRIu64 "\n" : "%c %" PRIu64 " %" PRIu64 "\n",
			mark, id, size);
}

/* A forked child also frees blocks of its parent's, which its trace does not have. */
static void forget(struct writer *w, uint64_t address)
{
	uint64_t id;

	if (ids_take(&w->ids, address, &id))
		emit(w, 'f', id, 0);
}

static void take_event(struct writer *w, const struct log_event *event, uint64_t place)
{
	size_t cursor = 0;
	uint64_t address, id;
	bool known;

	switch (event->kind) {
	case LOG_START:
		while (ids_next(&w->ids, &cursor, &address, &id))
			emit(w, 'f', id, 0);
		ids_clear(&w->ids);
		break;
	case LOG_FREE:
		forget(w, event->address);
		break;
	case LOG_REALLOC_BEGIN:
		if (ids_take(&w->ids, event->address, &id))
			put(&w->moving, place, id);
		break;
	case LOG_REALLOC_FAILED:
		if (ids_take(&w->moving, event->begin, &id))
			put(&w->ids, event->address, id);
		break;
	case LOG_ALLOC:
	case LOG_REALLOC_END:
		known = event->kind == LOG_REALLOC_END && ids_take(&w->moving, event->begin, &id);
		id = known ? id : w->next_id++;
		forget(w, event->address);
		put(&w->ids, event->address, id);
		emit(w, known ? 'r' : 'a', id, event->size);
		break;
	}
}

static struct writer convert(FILE *log, uint64_t events, FILE *out)
{
	struct writer w = { .out = out };
	struct log_event event;

	fseek(log, LOG_WINDOW, SEEK_SET);
	for (uint64_t i = 0; i < events && fread(&event, sizeof(event), 1, log); i++)
		take_event(&w, &event, i);
	ids_clear(&w.ids);
	ids_clear(&w.sizes);
	ids_clear(&w.moving);
	return w;
}

uint64_t record_count_ops(FILE *log, uint64_t events)
{
	return convert(log, events, NULL).ops;
}

/* In two passes, since the header comes first. */
uint64_t record_write(FILE *log, uint64_t events, FILE *out)
{
	struct writer totals = convert(log, events, NULL);

	fprintf(out, "1\n%" PRIu64 "\n%" PRIu64 "\n%" PRIu64 "\n", totals.next_id, totals.ops,
		totals.peak);
	return convert(log, events, out).ops;
}
