// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"

struct parser {
	const struct command *command;
	struct cli *cli;
};

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct cli *cli = ((struct parser *)state->input)->cli;
	char *earlier;

	if (key <= 0 || key >= OPT_END)
		return ARGP_ERR_UNKNOWN;
	cli->options[key] = arg ?: "";
	earlier = cli->lists[key];
	cli->lists[key] = xasprintf("%s%s%s", earlier ?: "", earlier ? "," : "", arg ?: "");
	free(earlier);
	return 0;
}

static error_t parse_command(int key, char *arg, struct argp_state *state)
{
	struct parser *parser = state->input;
	const struct command *command = parser->command;
	struct cli *cli = parser->cli;

	switch (key) {
	case ARGP_KEY_INIT:
		state->child_inputs[0] = parser;
		cli->args = state->argv + state->argc;
		return 0;
	case ARGP_KEY_ARGS:
		cli->args = state->argv + state->next;
		cli->count = state->argc - state->next;
		return 0;
	case ARGP_KEY_END:
		if (cli->count < command->min_args)
			argp_error(state, "expected %s", command->args);
		if (command->max_args >= 0 && cli->count > command->max_args)
			argp_error(state, "unexpected '%s'", cli->args[command->max_args]);
		return 0;
	default:
		return parse_option(key, arg, state);
	}
}

static error_t parse_help(int key, char *arg, struct argp_state *state)
{
	(void)arg;
	if (key != 'h')
		return ARGP_ERR_UNKNOWN;
	argp_state_help(state, stdout, ARGP_HELP_STD_HELP);
	return 0;
}

void cli_parse(const struct command *command, int argc, char **argv, struct cli *cli)
{
	static const struct argp_option h[] = { { .key = 'h', .flags = OPTION_HIDDEN }, {} };
	const struct argp shared = { .options = command->shared, .parser = parse_option };
	const struct argp help = { .options = h, .parser = parse_help };
	const struct argp_child children[] = { { .argp = &shared }, { .argp = &help }, {} };
	const struct argp argp = {
		.options = command->options,
		.parser = parse_command,
		.args_doc = command->args,
		.doc = command->summary,
		.children = children,
	};
	struct parser parser = { command, cli };
	static char name[32];

	snprintf(name, sizeof(name), "hmmctl %s", command->name);
	argv[0] = name;
	argp_err_exit_status = EXIT_USAGE;
	errno = argp_parse(&argp, argc, argv, command->max_args < 0 ? ARGP_IN_ORDER : 0, NULL,
			   &parser);
	if (errno)
		err(EXIT_FAILURE, "cannot read the command line");
}

uint64_t cli_size(const char *what, const char *text)
{
	uint64_t size;

	if (!hmm_parse_size(text, &size))
		errx(EXIT_USAGE, "%s '%s' is not a whole number below 2^64, such as 500 or 64K",
		     what, text);
	return size;
}

unsigned int cli_name(const char *what, const char *text, const char *const *names)
{
	int i = hmm_parse_name(text, names);

	if (i >= 0)
		return i;
	fprintf(stderr, "hmmctl: unknown %s '%s': choose", what, text);
	for (i = 0; names[i]; i++)
		fprintf(stderr, "%s %s", !i ? "" : names[i + 1] ? "," : " or", names[i]);
	fputc('\n', stderr);
	exit(EXIT_USAGE);
}

void cli_exclusive(const struct cli *cli, const int *keys, const char *names)
{
	int given = 0;

	while (*keys)
		given += !!cli->options[*keys++];
	if (given > 1)
		errx(EXIT_USAGE, "give only one of %s", names);
}

int must(int ret, const char *doing)
{
	if (ret == -ENOENT)
		errx(EXIT_FAILURE, "%s; or run 'make shell' in hmm's source folder, for a guest"
		     " that has it", hmm_strerror(ret));
	if (ret == -EACCES)
		errx(EXIT_FAILURE, "%s", hmm_strerror(ret));
	if (ret < 0)
		errx(EXIT_FAILURE, "cannot %s: %s", doing, hmm_strerror(ret));
	return ret;
}

static void *allocated(void *ptr)
{
	if (!ptr)
		errx(EXIT_FAILURE, "out of memory");
	return ptr;
}

void *xreallocarray(void *ptr, size_t count, size_t size)
{
	return allocated(reallocarray(ptr, count, size));
}

void *xcalloc(size_t count, size_t size)
{
	return allocated(calloc(count, size));
}

char *xasprintf(const char *format, ...)
{
	va_list args;
	char *text;

	va_start(args, format);
	if (vasprintf(&text, format, args) < 0)
		text = NULL;
	va_end(args);
	return allocated(text);
}

const char *temp_dir(void)
{
	const char *dir = getenv("TMPDIR");

	return dir && *dir ? dir : "/tmp";
}

int temp_fd(void)
{
	int fd = open(temp_dir(), O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
	char *path;

	if (fd >= 0)
		return fd;
	path = xasprintf("%s/hmmctl-XXXXXX", temp_dir());
	fd = mkostemp(path, O_CLOEXEC);
	if (fd < 0)
		err(EXIT_FAILURE, "cannot make a file in %s (set TMPDIR)", temp_dir());
	unlink(path);
	free(path);
	return fd;
}

bool same_file(const char *a, const char *b)
{
	struct stat one, other;

	return !stat(a, &one) && !stat(b, &other) && one.st_dev == other.st_dev &&
	       one.st_ino == other.st_ino;
}
