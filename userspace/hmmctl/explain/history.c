// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Nearly every program has much waste at some moment: halfway through freeing
 * everything, or just before it fills the same memory again.  So waste counts only
 * as far as it stays while the program goes on with its work, or waits.
 */
#include <sys/param.h>

#include "history.h"

#define SECOND		1000000

/* A fall is passing if at its rate nothing would be left after this long. */
#define PASSING		(10.0 * SECOND)

/* To last is to stay for a share of the run's allocations, or of its time, within these bounds. */
#define ALLOCATIONS_SHARE	50
#define ALLOCATIONS_MIN		100
#define ALLOCATIONS_MAX		10000
#define TIME_SHARE		10
#define TIME_MIN		(SECOND / 16)
#define TIME_MAX		SECOND
/* A single long wait may be the machine's, and not the program's. */
#define SAMPLES_MIN		3

/* Waste is worth a word from this size, share of the resident memory, and share of the peak. */
#define MUCH_MIN	(1 << 20)
#define MUCH_SHARE	10
#define PEAK_SHARE	20

/* Within this share of the peak is at the peak. */
#define NEAR		64

bool is_much(uint64_t bytes, const struct parts *parts)
{
	return bytes >= MUCH_MIN && bytes >= parts_total(parts) / MUCH_SHARE;
}

static bool falls_fast(uint64_t from, uint64_t to, uint64_t time)
{
	return to < from && (from - to) * PASSING >= (double)from * time;
}

static struct staying staying_between(const struct moment *a, const struct moment *b)
{
	const uint64_t allocations = b->allocations - a->allocations, time = b->time - a->time;
	const uint64_t frees = b->calls - a->calls - allocations;
	const uint64_t before = waste_of(&a->parts), after = waste_of(&b->parts);
	const bool tears_down = frees > 2 * allocations && falls_fast(a->blocks, b->blocks, time);
	const bool fills_up = b->parts.live > a->parts.live && falls_fast(before, after, time) &&
			      before - after >= (b->parts.live - a->parts.live) / 2;

	if (tears_down || fills_up)
		return (struct staying){};
	return (struct staying){ allocations, time, 1 };
}

static void add_staying(struct staying *sum, const struct staying *more)
{
	sum->allocations += more->allocations;
	sum->time += more->time;
	sum->samples += more->samples;
}

static struct step merged(struct step step, const struct step *later)
{
	if (waste_of(&later->moment.parts) <= waste_of(&step.moment.parts))
		step.moment = later->moment;
	add_staying(&step.staying, &later->staying);
	return step;
}

/* Of moments with about the same resident memory, the fullest is the peak. */
static uint64_t height_of(const struct moment *moment)
{
	return parts_total(&moment->parts) + moment->parts.live / 8;
}

void history_add(struct history *history, const struct moment *moment)
{
	struct step step = { .moment = *moment }, *steps = history->steps;

	if (history->count)
		step.staying = staying_between(&history->latest, moment);
	if (!history->count || moment->time <= history->choice.time)
		history->timed = *moment;
	if (height_of(moment) >= height_of(&history->peak))
		history->peak = *moment;
	history->latest = *moment;

	if (moment->sample % (1ULL << history->halvings)) {
		steps[history->count - 1] = merged(steps[history->count - 1], &step);
		return;
	}
	if (history->count == HISTORY_STEPS) {
		history->count /= 2;
		history->halvings++;
		for (size_t i = 0; i < history->count; i++)
			steps[i] = merged(steps[2 * i], &steps[2 * i + 1]);
	}
	steps[history->count++] = step;
}

static bool lasts(const struct history *history, const struct staying *staying)
{
	const uint64_t allocations = history->latest.allocations / ALLOCATIONS_SHARE;
	const uint64_t time = (history->latest.time - history->steps->moment.time) / TIME_SHARE;

	return staying->allocations >= MIN(MAX(allocations, ALLOCATIONS_MIN), ALLOCATIONS_MAX) ||
	       (staying->time >= MIN(MAX(time, TIME_MIN), TIME_MAX) &&
		staying->samples >= SAMPLES_MIN);
}

/* The moment of the least @measure from step @first until that has lasted; NULL if it never has. */
static const struct moment *lasting_from(const struct history *history, size_t first,
					 uint64_t (*measure)(const struct parts *parts))
{
	const struct moment *least = &history->steps[first].moment;
	struct staying staying = {};

	for (size_t i = first + 1; i < history->count; i++) {
		const struct step *step = &history->steps[i];

		if (measure(&step->moment.parts) <= measure(&least->parts))
			least = &step->moment;
		add_staying(&staying, &step->staying);
		if (lasts(history, &staying))
			return least;
	}
	return NULL;
}

static const struct moment *worst_that_lasts(const struct history *history)
{
	uint64_t most = parts_total(&history->peak.parts) / PEAK_SHARE;
	const struct moment *worst = NULL;

	for (size_t i = 0; i < history->count; i++) {
		const struct moment *moment = lasting_from(history, i, waste_of);
		const uint64_t waste = moment ? waste_of(&moment->parts) : 0;

		if (waste > most && is_much(waste, &moment->parts)) {
			worst = moment;
			most = waste;
		}
	}
	return worst;
}

/* The most memory that lasts from the peak on, if that is under half of it; otherwise NULL. */
static const struct moment *settled_below_peak(const struct history *history)
{
	const uint64_t peak = parts_total(&history->peak.parts);
	const struct moment *highest = NULL;
	size_t i = 0;

	while (i < history->count &&
	       parts_total(&history->steps[i].moment.parts) < peak - peak / NEAR)
		i++;
	for (; i < history->count; i++) {
		const struct moment *moment = lasting_from(history, i, parts_total);

		if (moment &&
		    (!highest || parts_total(&moment->parts) > parts_total(&highest->parts)))
			highest = moment;
	}
	return highest && parts_total(&highest->parts) < peak / 2 ? highest : NULL;
}

struct moment history_choose(const struct history *history, enum moment_kind *kind)
{
	const struct moment *moment;

	*kind = history->choice.kind;
	if (*kind == AT_END)
		return history->latest;
	if (*kind == AT_TIME)
		return history->timed;
	if (*kind == AT_PEAK)
		return history->peak;
	moment = worst_that_lasts(history);
	if (moment)
		return *moment;
	moment = settled_below_peak(history);
	*kind = moment ? AT_SETTLED : AT_PEAK;
	return moment ? *moment : history->peak;
}
