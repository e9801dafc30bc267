/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What every command needs.  On an error, these say why and exit. */
#ifndef HMMCTL_CLI_H
#define HMMCTL_CLI_H

#include <argp.h>
#include <err.h>
#include <inttypes.h>
#include <stdlib.h>

#include "common.h"

/* EXIT_FAILURE is for a request that was understood and failed. */
#define EXIT_USAGE 2

/* Options that have no letter; one list, as commands share groups of them. */
enum {
	OPT_AGAINST = 256, OPT_ALIGN, OPT_BLOCKS, OPT_COUNT, OPT_CSV, OPT_EXTEND, OPT_FACTOR,
	OPT_FIT, OPT_FORCE, OPT_HEAP, OPT_HTML, OPT_INITIAL, OPT_JSON, OPT_LAYOUT, OPT_LIMIT,
	OPT_LINES, OPT_MERGE, OPT_NO_CACHE, OPT_NO_CHILDREN, OPT_OFFSETS, OPT_ORDER, OPT_PID,
	OPT_PRESET, OPT_REALLOC, OPT_RELEASE, OPT_ROWS, OPT_SIZE, OPT_SPLIT, OPT_STATS, OPT_STEP,
	OPT_STEPS, OPT_TOP_LAST, OPT_TRIM, OPT_VERIFY, OPT_VISITS, OPT_WAIT, OPT_WIDTH, OPT_WORDS,
	OPT_LATEST, OPT_RETAIN, OPT_UNTIL_END,
	OPT_ZERO, OPT_AT, OPT_FOLDED, OPT_FULL, OPT_HOLES, OPT_MEMORY, OPT_END
};

/**
 * struct cli - a parsed command line
 * @options: the last value of each option given, "" if it takes none, or NULL
 * @lists: all of its values, joined with commas
 * @args: the other words, NULL-terminated
 * @count: how many
 */
struct cli {
	const char *options[OPT_END];
	char *lists[OPT_END];
	char **args;
	int count;
};

/**
 * struct command - a command of hmmctl
 * @name: as typed
 * @args: its operands, for the usage line
 * @summary: one line; after a \v, more for its --help
 * @min_args: fewest operands
 * @max_args: most operands; -1 for a program and its own options
 * @options: its own
 * @shared: a group of options that other commands have too
 * @run: returns the exit status
 */
struct command {
	const char *name;
	const char *args;
	const char *summary;
	int min_args;
	int max_args;
	const struct argp_option *options;
	const struct argp_option *shared;
	int (*run)(const struct cli *cli);
};

extern const struct command alloc_command, free_command, read_command, write_command;
extern const struct command fit_command, trim_command, list_command, check_command;
extern const struct command stats_command, heaps_command, presets_command, map_command;
extern const struct command replay_command, compare_command, record_command, run_command;
extern const struct command explain_command;
extern const struct command grade_command, exercise_command;
extern const struct command publish_command, subscribe_command, serve_command, submit_command;

#define OPTIONS(...) ((const struct argp_option[]){ __VA_ARGS__, {} })
#define OPTION(_name, _key, _arg, _doc) { .name = _name, .key = _key, .arg = _arg, .doc = _doc }
#define JSON_OPTION OPTION("json", OPT_JSON, NULL, "print JSON")

/* @argv[0] is the command's name. */
void cli_parse(const struct command *command, int argc, char **argv, struct cli *cli);

uint64_t cli_size(const char *what, const char *text);
unsigned int cli_name(const char *what, const char *text, const char *const *names);

/* At most one of the options in the 0-terminated @keys; @names is for the error. */
void cli_exclusive(const struct cli *cli, const int *keys, const char *names);

/* Passes on what a libhmm call returned, unless that is an error. */
int must(int ret, const char *doing);

void *xreallocarray(void *ptr, size_t count, size_t size);
void *xcalloc(size_t count, size_t size);
char *xasprintf(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* $TMPDIR, or /tmp. */
const char *temp_dir(void);

/* A new file there, without a name. */
int temp_fd(void);

bool same_file(const char *a, const char *b);

#endif /* HMMCTL_CLI_H */
