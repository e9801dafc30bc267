/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The moments of a run, and the choice of the one to explain. */
#ifndef HMMCTL_EXPLAIN_HISTORY_H
#define HMMCTL_EXPLAIN_HISTORY_H

#include "ledger.h"

#define HISTORY_STEPS 4096

enum moment_kind {
	AT_WORST,
	AT_PEAK,
	AT_END,
	AT_TIME,
	AT_SETTLED,
};

/* @time is that of AT_TIME, in microseconds. */
struct moment_choice {
	enum moment_kind kind;
	uint64_t time;
};

/**
 * struct staying - how much a program has done, other than to tear down or to fill up again
 * @allocations: the calls that made a block
 * @time: in microseconds
 * @samples: how many that took
 */
struct staying {
	uint64_t allocations, time, samples;
};

/**
 * struct step - one sample, or in a long run several
 * @moment: the one of them with the least waste
 * @staying: since the step before
 */
struct step {
	struct moment moment;
	struct staying staying;
};

/**
 * struct history - set @choice, and zero the rest
 * @choice: what the user has asked for
 * @steps: all samples; when they are full, each two become one
 * @count: how many
 * @halvings: how often that has happened
 * @peak: the moment of the most resident memory
 * @latest: the last
 * @timed: the last that is not after @choice's time, or else the first
 */
struct history {
	struct moment_choice choice;
	struct step steps[HISTORY_STEPS];
	size_t count;
	unsigned int halvings;
	struct moment peak, latest, timed;
};

void history_add(struct history *history, const struct moment *moment);

/*
 * Needs a moment at least.  If no waste has lasted that is worth a word, @kind becomes
 * AT_PEAK; or AT_SETTLED, if the peak was brief and the program has gone on far below it.
 */
struct moment history_choose(const struct history *history, enum moment_kind *kind);

/* Memory that the program has no use for, and that is not the price of its blocks. */
static inline uint64_t waste_of(const struct parts *parts)
{
	return parts->loose + parts->kept;
}

/* Whether so many of the bytes in @parts are worth a word. */
bool is_much(uint64_t bytes, const struct parts *parts);

#endif /* HMMCTL_EXPLAIN_HISTORY_H */
