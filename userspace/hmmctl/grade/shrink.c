// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * Delta debugging: leave out a stretch of the trace, and go on without it if the fault stays.  The
 * stretches are halved until they are single operations.  A fault that depends on where blocks lie
 * can resist that, and then the blocks are made smaller too.
 */
#include <string.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#include "shrink.h"

#define SHRINK_SECONDS		10

/* A trace of this many operations is short enough as it is. */
#define FEW			12

/* The fault is known, so a call that takes this long is taken for the same hang. */
#define SHRINK_PATIENCE_MS	30

/**
 * struct cut - a trace in memory, in which every block has a slot of its own
 * @ops: its operations, whose lines count from 1
 * @count: how many
 * @blocks: one more than the highest slot
 */
struct cut {
	struct spool_op *ops;
	size_t count;
	size_t blocks;
};

/**
 * struct shrinking - a shrinking under way
 * @student: the allocator
 * @fault: what has to stay
 * @any_will_do: another verdict counts as the same fault, as a crash after an overwrite does
 * @best: the shortest trace so far
 * @next: the one to try
 * @slots: for each block of @best, its slot in @next plus 1; or 0 if it has none now
 * @file: @next, for the driver
 * @deadline: when to settle for @best
 */
struct shrinking {
	const struct student *student;
	const struct outcome *fault;
	bool any_will_do;
	struct cut best;
	struct cut next;
	uint32_t *slots;
	FILE *file;
	time_t deadline;
};

/*
 * Copy @from to @to, without the operations from @first up to @end.  Where a block has lost its
 * allocation, a realloc stands in for that, and a free goes too.  @slots has room for @from's.
 */
static void copy_without(const struct cut *from, size_t first, size_t end, uint32_t *slots,
			 struct cut *to)
{
	memset(slots, 0, from->blocks * sizeof(*slots));
	to->count = 0;
	to->blocks = 0;
	for (size_t i = 0; i < from->count; i++) {
		struct spool_op next = from->ops[i];
		struct trace_op *op = &next.op;

		if (i >= first && i < end)
			continue;
		if (op->kind != TRACE_FREE_NULL) {
			if (op->kind != TRACE_ALLOC && !slots[op->slot] && !op->size)
				continue;
			if (op->kind == TRACE_ALLOC || !slots[op->slot]) {
				op->kind = TRACE_ALLOC;
				slots[op->slot] = ++to->blocks;
			}
			op->slot = slots[op->slot] - 1;
		}
		next.line = to->count + 1;
		to->ops[to->count++] = next;
	}
}

/* If the next trace has the fault, it becomes the best, without what comes after the fault. */
static bool try_next(struct shrinking *s)
{
	const struct cut spare = s->best;
	struct outcome outcome;
	bool stays;

	rewind(s->file);
	fwrite(s->next.ops, sizeof(*s->next.ops), s->next.count, s->file);
	if (fflush(s->file))
		err(EXIT_FAILURE, "cannot keep a trace in %s (set TMPDIR)", temp_dir());
	outcome = examine_as(s->student, &(struct spool){
		.file = s->file,
		.ops = s->next.count,
		.slots = s->next.blocks,
		.most_blocks = s->next.blocks,
	}, s->fault->exam.task, SHRINK_PATIENCE_MS, true);
	stays = outcome.result.line && outcome.exam.round == s->fault->exam.round &&
		(s->any_will_do || !strcmp(outcome.result.verdict, s->fault->result.verdict));
	if (stays) {
		s->best = s->next;
		s->next = spare;
		if (!outcome.exam.round)
			s->best.count = outcome.exam.trial.ops;
	}
	outcome_clear(&outcome);
	return stays;
}

static bool has_time(const struct shrinking *s)
{
	return time(NULL) <= s->deadline;
}

/* Returns whether any stretch of @length could go. */
static bool sweep(struct shrinking *s, size_t length)
{
	bool shorter = false;

	for (size_t first = 0; first < s->best.count && has_time(s);) {
		copy_without(&s->best, first, first + length, s->slots, &s->next);
		if (try_next(s))
			shorter = true;
		else
			first += length;
	}
	return shorter;
}

static void drop_operations(struct shrinking *s)
{
	for (bool shorter = true; shorter && has_time(s);) {
		shorter = false;
		for (size_t length = s->best.count; length > 1;) {
			length = howmany(MIN(length, s->best.count), 2);
			shorter |= sweep(s, length);
		}
	}
}

/* Returns whether any request could be halved. */
static bool halve_sizes(struct shrinking *s)
{
	bool smaller = false;

	for (size_t i = 0; i < s->best.count && has_time(s); i++) {
		if (s->best.ops[i].op.size < 2 * sizeof(void *))
			continue;
		copy_without(&s->best, 0, 0, s->slots, &s->next);
		s->next.ops[i].op.size /= 2;
		smaller |= try_next(s);
	}
	return smaller;
}

static char *text_of(const struct cut *cut)
{
	char *text;
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		errx(EXIT_FAILURE, "out of memory");
	for (size_t i = 0; i < cut->count; i++) {
		const struct trace_op *op = &cut->ops[i].op;

		if (op->kind == TRACE_FREE_NULL)
			fputs("f -1\n", out);
		else if (op->kind == TRACE_FREE)
			fprintf(out, "f %u\n", op->slot);
		else
			fprintf(out, "%c %u %" PRIu64 "\n", op->kind == TRACE_ALLOC ? 'a' : 'r',
				op->slot, op->size);
	}
	if (fclose(out))
		errx(EXIT_FAILURE, "out of memory");
	return text;
}

char *shrink(const struct student *student, const struct spool *spool, const struct outcome *fault)
{
	const size_t count = fault->exam.round ? spool->ops : fault->exam.trial.ops;
	struct shrinking s = {
		.student = student,
		.fault = fault,
		.best.ops = xcalloc(count + 1, sizeof(struct spool_op)),
		.next = { xcalloc(count + 1, sizeof(struct spool_op)), count, spool->slots },
		.slots = xcalloc(MAX(count, spool->slots) + 1, sizeof(uint32_t)),
		.file = fdopen(temp_fd(), "w"),
		.deadline = time(NULL) + SHRINK_SECONDS,
	};
	char *text;

	if (!s.file)
		err(EXIT_FAILURE, "cannot keep a trace");
	spool_read(spool, 0, count, s.next.ops);
	copy_without(&s.next, 0, 0, s.slots, &s.best);
	drop_operations(&s);
	while (s.best.count > FEW && halve_sizes(&s))
		drop_operations(&s);
	s.any_will_do = true;
	if (s.best.count > FEW)
		drop_operations(&s);
	text = text_of(&s.best);
	fclose(s.file);
	free(s.slots);
	free(s.next.ops);
	free(s.best.ops);
	return text;
}
