// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/param.h>

#include "cli.h"
#include "recorded.h"
#include "units.h"

/**
 * struct follower - a recording being read
 * @ledger: its blocks and pages
 * @history: its samples
 * @turns: a file of them, or NULL
 * @thread: the recording's name for the one whose turn it is
 * @numbers: by that name, of the threads other than the first that are alive
 * @spare: numbers that are free again, keyed 0, 1, 2 and so on
 */
struct follower {
	struct ledger ledger;
	struct history history;
	FILE *turns;
	uint64_t thread;
	struct ids numbers, spare;
};

static void add_turn(struct recorded *r, uint64_t ops, enum turn_kind kind, uint64_t number)
{
	const struct turn turn = { ops, kind, number };

	if (!r->follower->turns)
		return;
	fwrite_unlocked(&turn, sizeof(turn), 1, r->follower->turns);
	r->turns++;
}

static void switch_to(struct recorded *r, uint64_t ops, uint64_t thread)
{
	struct follower *f = r->follower;
	uint64_t number = 0;

	if (thread == f->thread)
		return;
	if (thread && !ids_get(&f->numbers, thread, &number)) {
		if (!ids_take(&f->spare, f->spare.count - 1, &number))
			number = r->threads++;
		ids_must_put(&f->numbers, thread, number);
	}
	f->thread = thread;
	add_turn(r, ops, TURN_THREAD, number);
}

static void end_thread(struct recorded *r, uint64_t ops, uint64_t thread)
{
	struct follower *f = r->follower;
	uint64_t number;

	if (!ids_take(&f->numbers, thread, &number))
		return;
	if (thread == f->thread)
		switch_to(r, ops, 0);
	ids_must_put(&f->spare, f->spare.count, number);
	add_turn(r, ops, TURN_END, number);
}

static void start_program(struct recorded *r, uint64_t ops, const char *allocator)
{
	uint64_t thread = 0, number;

	/* Taking one out moves the others. */
	for (size_t at = 0; ids_next(&r->follower->numbers, &at, &thread, &number); at = 0)
		end_thread(r, ops, thread);
	free(r->allocator);
	r->allocator = allocator ? xasprintf("%s", allocator) : NULL;
}

static void observe(void *context, const struct recording *recording, const struct line *line,
		    uint64_t ops)
{
	struct recorded *r = context;
	struct ledger *ledger = &r->follower->ledger;

	ledger->now.calls = ops;
	ledger_take(ledger, recording, line);
	r->most_requested = MAX(r->most_requested, ledger->now.requested);
	switch (line->kind) {
	case LINE_SAMPLE:
		r->real_peak = recording->latest.peak;
		history_add(&r->follower->history, &ledger->now);
		add_turn(r, ops, TURN_SAMPLE, ledger->now.sample);
		break;
	case LINE_EXEC:
		start_program(r, ops, recording->allocator);
		break;
	case LINE_THREAD_END:
		end_thread(r, ops, line->id);
		break;
	case LINE_TRIM:
		add_turn(r, ops, TURN_TRIM, 0);
		break;
	case LINE_PAGES:
		break;
	default:
		r->aligned += line->kind == LINE_ALLOC && line->align;
		switch_to(r, ops, recording->thread);
	}
}

struct recorded *recorded_follow(struct trace *trace, bool with_turns)
{
	struct recorded *r = xcalloc(1, sizeof(*r));

	if (!trace_observe(trace, observe, r)) {
		free(r);
		return NULL;
	}
	r->threads = 1;
	r->follower = xcalloc(1, sizeof(*r->follower));
	r->follower->turns = with_turns ? fdopen(temp_fd(), "w+") : NULL;
	if (with_turns && !r->follower->turns)
		err(EXIT_FAILURE, "cannot keep the trace");
	return r;
}

static void move_turns(FILE *turns, FILE *out)
{
	char buffer[BUFSIZ];
	size_t size;

	if (ferror(turns) || fseek(turns, 0, SEEK_SET))
		err(EXIT_FAILURE, "cannot keep the trace in %s (set TMPDIR)", temp_dir());
	while ((size = fread(buffer, 1, sizeof(buffer), turns)))
		fwrite(buffer, 1, size, out);
	fclose(turns);
}

void recorded_finish(struct recorded *r, FILE *out)
{
	struct follower *f = r->follower;
	enum moment_kind kind;

	if (f->history.count) {
		r->peak = f->history.peak;
		r->moment = history_choose(&f->history, &kind);
	}
	if (f->turns)
		move_turns(f->turns, out);
	ledger_clear(&f->ledger);
	ids_clear(&f->numbers);
	ids_clear(&f->spare);
	free(f);
	r->follower = NULL;
}

void recorded_free(struct recorded *r)
{
	if (r)
		free(r->allocator);
	free(r);
}

bool recorded_on(const struct recorded *r, const char *name)
{
	if (!r->allocator)
		return false;
	if (!strcmp(name, "glibc"))
		return is_c_library(r->allocator);
	return strstr(basename(r->allocator), basename(name));
}

static char *cause_of_more(const struct recorded *r, uint64_t gap)
{
	const uint64_t untouched = r->most_requested - MIN(r->most_requested, r->real_peak);

	if (untouched >= gap / 2)
		return xasprintf("a replay counts every payload in full, and the program left at"
				 " least %s of its blocks untouched", SIZE_TEXT(untouched));
	return xasprintf("the program's allocator wasted less, by its design, its settings, or by"
			 " giving pages back over time");
}

static char *cause_of_less(const struct recorded *r, uint64_t gap)
{
	const struct parts *parts = &r->peak.parts;

	if (parts->other >= gap / 2)
		return xasprintf("%s of that was stacks, data and the program's own mappings, which"
				 " are no calls to replay", SIZE_TEXT(parts->other));
	if (parts->pinned + parts->kept >= gap / 2)
		return xasprintf("%s of that was pinned or kept in the program's own allocator;"
				 " 'hmmctl explain' says why",
				 SIZE_TEXT(parts->pinned + parts->kept));
	return xasprintf("most of that was probably code and mapped files, or a brief mapping of"
			 " the program's own");
}

char *recorded_gap(const struct recorded *r, uint64_t bytes)
{
	char *cause, *sentence;

	if (!r->real_peak || !sizes_far_apart(bytes, r->real_peak))
		return NULL;
	if (bytes > r->real_peak)
		cause = cause_of_more(r, bytes - r->real_peak);
	else
		cause = cause_of_less(r, r->real_peak - bytes);
	sentence = xasprintf("the replay takes %s, but the program's real peak was %s: %s",
			     SIZE_TEXT(bytes), SIZE_TEXT(r->real_peak), cause);
	free(cause);
	return sentence;
}
