// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl grade: a student's allocator, held to its course's rules. */
#include <limits.h>
#include <string.h>

#include "command.h"
#include "grade/cases.h"
#include "grade/fault.h"
#include "grade/width.h"
#include "replay/progress.h"
#include "rules.h"

#define OPT_DEFINE 'D'

/* Later faults often follow from the first ones, and cutting a trace down takes seconds. */
#define FAULTS_TOLD 3

/* Once the allocator is known to hang, the other traces do not wait as long. */
#define PATIENCE_AFTER_HANG_MS 200

/**
 * struct mark - how the allocator has done on one trace
 * @spool: the trace
 * @is_case: one of the short cases, whose figures mean little
 * @is_excused: it fails, but the course does not ask for it
 * @outcome: its verdict
 * @speed: operations a second, or 0
 * @libc_speed: those of the C library's malloc
 * @saved: the file with the trace cut down, or NULL
 */
struct mark {
	struct spool spool;
	bool is_case;
	bool is_excused;
	struct outcome outcome;
	uint64_t speed;
	uint64_t libc_speed;
	char *saved;
};

/**
 * struct grading - the work of one hmmctl grade
 * @student: the allocator
 * @sources: its files, and NULL
 * @marks: one for each trace
 * @count: how many
 * @has_own_traces: the user has named them
 * @command: runs the same allocator again, once a trace is added
 */
struct grading {
	struct student student;
	char **sources;
	struct mark *marks;
	size_t count;
	bool has_own_traces;
	char *command;
};

static void add_marks(struct grading *grading, const struct spool *spools, size_t count,
		      bool are_cases)
{
	grading->marks = xreallocarray(grading->marks, grading->count + count, sizeof(struct mark));
	for (size_t i = 0; i < count; i++)
		grading->marks[grading->count++] = (struct mark){
			.spool = spools[i],
			.is_case = are_cases,
		};
}

static void add_builtin(struct grading *grading, struct spool *(*get)(size_t *count))
{
	size_t count;
	struct spool *spools = get(&count);

	add_marks(grading, spools, count, get == cases_short);
	free(spools);
}

static void take_operands(struct grading *grading, const struct cli *cli)
{
	size_t sources = 0;

	if (!student_is_source(cli->args[0]))
		errx(EXIT_USAGE, "'%s' is not a .c file: the allocator's source comes first.  For a"
		     " library, use 'hmmctl compare --against'", cli->args[0]);
	grading->sources = xcalloc(cli->count + 1, sizeof(*grading->sources));
	for (int i = 0; i < cli->count; i++) {
		struct trace *trace;
		struct spool spool;

		if (student_is_source(cli->args[i])) {
			grading->sources[sources++] = cli->args[i];
			grading->command = command_add(grading->command, cli->args[i]);
			continue;
		}
		trace = trace_open(cli->args[i]);
		if (!trace)
			exit(EXIT_USAGE);
		spool = spool_trace(trace);
		add_marks(grading, &spool, 1, false);
		grading->has_own_traces = true;
	}
}

static void build(struct grading *grading, const struct cli *cli)
{
	const char *align = cli->options[OPT_ALIGN];
	char *names = cli->lists[OPT_DEFINE], *flags = xasprintf("%s", "");

	for (const char *name; (name = strsep(&names, ","));) {
		char *longer = xasprintf("%s -D%s", flags, name);

		grading->command = command_add(grading->command, longer + strlen(flags) + 1);
		free(flags);
		flags = longer;
	}
	if (align)
		grading->command = command_add(command_add(grading->command, "--align"), align);
	grading->student = student_from(grading->sources, flags, align ? rules_alignment(align) : 0);
	free(flags);
}

static bool has_fault(const struct mark *mark)
{
	return mark->outcome.result.reason && !mark->is_excused;
}

static void examine_all(struct grading *grading)
{
	const struct student *student = &grading->student;
	uint64_t patience = PATIENCE_MS;

	for (size_t i = 0; i < grading->count; i++) {
		struct mark *mark = &grading->marks[i];
		struct outcome *outcome = &mark->outcome;

		progress_now("grading", i, grading->count);
		*outcome = examine(student, &mark->spool, patience, !grading->has_own_traces);
		if (!outcome->result.reason) {
			mark->speed = examine_speed(student, &mark->spool, outcome, EXAM_TIME);
			mark->libc_speed = examine_speed(student, &mark->spool, outcome,
							 EXAM_TIME_LIBC);
			continue;
		}
		examine_blame(student, &mark->spool, outcome);
		mark->is_excused = mark->is_case && !student->frees_null &&
				   !strcmp(mark->spool.name, CASE_FREE_NULL);
		if (!strcmp(outcome->result.verdict, "hang") && !mark->is_excused)
			patience = PATIENCE_AFTER_HANG_MS;
		/* An allocator that hangs at its start would do so for every trace. */
		if (patience != PATIENCE_MS && !outcome->result.line && !outcome->exam.round)
			grading->count = i + 1;
	}
	progress_clear();
}

static void number_or_missing(struct record *row, const char *key, uint64_t number)
{
	if (number)
		record_number(row, key, number);
	else
		record_missing(row, key);
}

static void name_or_missing(struct record *row, const char *key, const char *name)
{
	if (name)
		record_name(row, key, name);
	else
		record_missing(row, key);
}

static void describe(const struct mark *mark, struct record *row)
{
	const struct outcome *outcome = &mark->outcome;

	record_name(row, "trace", mark->spool.name);
	record_text(row, "verdict", outcome->result.verdict);
	number_or_missing(row, "line", outcome->result.line);
	name_or_missing(row, "where", outcome->places[0]);
	if (has_fault(mark) || !outcome->exam.heap_size)
		record_missing(row, "utilisation");
	else
		record_ratio(row, "utilisation", mark->spool.peak_live, outcome->exam.heap_size);
	number_or_missing(row, "ops_per_second", mark->speed);
	number_or_missing(row, "glibc_ops_per_second", mark->libc_speed);
}

static void print_json(const struct grading *grading, const struct cli *cli)
{
	struct table table = {};

	for (const struct mark *mark = grading->marks; mark < grading->marks + grading->count;
	     mark++) {
		struct record *row;

		if (mark->is_excused)
			continue;
		row = table_add(&table);
		describe(mark, row);
		name_or_missing(row, "saved", mark->saved);
	}
	table_finish(&table, cli);
}

/* The short cases that pass are only counted. */
static void print_table(const struct grading *grading)
{
	size_t cases = 0, passed = 0, traces = 0, measured = 0;
	struct table table = {};
	double utilisation = 0;

	for (size_t i = 0; i < grading->count; i++) {
		const struct mark *mark = &grading->marks[i];
		const uint64_t heap_size = mark->outcome.exam.heap_size;

		if (mark->is_excused)
			continue;
		cases += mark->is_case;
		passed += mark->is_case && !has_fault(mark);
		traces += !mark->is_case;
		if (!mark->is_case || has_fault(mark))
			describe(mark, table_add(&table));
		if (!mark->is_case && !has_fault(mark) && heap_size) {
			utilisation += (double)mark->spool.peak_live / heap_size;
			measured++;
		}
	}
	printf("%s: %s; payloads align to %" PRIu64 ".\n", grading->sources[0],
	       grading->student.interface, grading->student.allocator.align);
	if (cases)
		printf("%zu of %zu short cases pass.\n", passed, cases);
	putchar('\n');
	table_print(stdout, &table);
	if (traces > 1 && measured == traces)
		printf("\nThe mean utilisation is %.1f%%.\n", 100 * utilisation / traces);
	free(table.rows);
}

static bool is_told(const struct grading *grading, const struct mark *mark)
{
	const struct outcome *fault = &mark->outcome;

	for (const struct mark *other = grading->marks; other < mark; other++)
		if (has_fault(other) &&
		    !strcmp(other->outcome.result.verdict, fault->result.verdict) &&
		    !strcmp(other->outcome.places[0] ?: "", fault->places[0] ?: ""))
			return true;
	return false;
}

/* Returns how many different faults there are. */
static size_t tell_faults(FILE *out, const struct grading *grading)
{
	size_t faults = 0;

	for (size_t i = 0; i < grading->count; i++) {
		struct mark *mark = &grading->marks[i];

		if (!has_fault(mark) || is_told(grading, mark) || faults++ >= FAULTS_TOLD)
			continue;
		fault_print(out, mark->spool.name, &mark->outcome);
		if (mark->outcome.result.line)
			mark->saved = fault_cut_down(out, &grading->student, &mark->spool,
						     &mark->outcome, grading->command,
						     grading->has_own_traces);
	}
	if (faults > FAULTS_TOLD)
		fprintf(out, "\nMend these first: the other faults may have the same cause.\n");
	return faults;
}

static void print_notes(const struct grading *grading)
{
	for (size_t i = 0; i < grading->count; i++) {
		const struct outcome *outcome = &grading->marks[i].outcome;

		if (!i && outcome->exam.trial.lacks_realloc)
			warnx("warning: there is no realloc, so malloc and free stand in");
		if (grading->marks[i].is_excused && outcome->exam.trial.phase == TRIAL_FREE_NULL)
			warnx("warning: free(NULL) fails in %s; this edition of the lab allows that",
			      outcome->places[0] ?: "the allocator");
	}
}

/* A flag that was given for this one run is needed for the next too. */
static char *command_start(void)
{
	const char *flags = getenv("CFLAGS");
	char *quoted = flags ? command_add(NULL, flags) : NULL;
	char *start = flags ? xasprintf("CFLAGS=%s hmmctl grade", quoted) :
			      xasprintf("hmmctl grade");

	free(quoted);
	return start;
}

static int cmd_grade(const struct cli *cli)
{
	struct grading grading = { .command = command_start() };
	const bool as_json = cli->options[OPT_JSON];
	size_t faults;

	take_operands(&grading, cli);
	build(&grading, cli);
	if (!grading.has_own_traces) {
		add_builtin(&grading, cases_short);
		add_builtin(&grading, cases_bundled);
	}
	examine_all(&grading);
	print_notes(&grading);
	if (!as_json)
		print_table(&grading);
	faults = tell_faults(as_json ? stderr : stdout, &grading);
	if (as_json)
		print_json(&grading, cli);

	for (size_t i = 0; i < grading.count; i++) {
		outcome_clear(&grading.marks[i].outcome);
		spool_close(&grading.marks[i].spool);
		free(grading.marks[i].saved);
	}
	free(grading.marks);
	free(grading.sources);
	free(grading.command);
	return faults ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct command grade_command = {
	.name = "grade",
	.args = "ALLOCATOR.c [TRACE...]",
	.summary = "Test a student's allocator, and measure its utilisation and speed."
		   "\vThe source is compiled as it is, with $CC and $CFLAGS; further .c files are"
		   " linked with it.  It has the interface of the malloc lab (mm_init), of CS107"
		   " (myinit), or plain malloc.  Without traces, short cases and the traces of five"
		   " programs are run.  A fault's trace is cut down, and saved in the current folder."
		   "  No module is needed.  The exit status is 1 for a fault, and 2 if the source"
		   " cannot be built.",
	.min_args = 1,
	.max_args = INT_MAX,
	.options = OPTIONS(JSON_OPTION,
			   OPTION("align", OPT_ALIGN, "N", "of payloads, if not the course's own"),
			   OPTION("define", OPT_DEFINE, "NAME[=VALUE]", "define a macro")),
	.run = cmd_grade,
};
