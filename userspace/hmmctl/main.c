// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <stdio.h>
#include <string.h>

#include "cli.h"

static const struct group {
	const char *title;
	const struct command *commands[8];
} groups[] = {
	{ "Change MyHeap",
	  { &alloc_command, &free_command, &read_command, &write_command, &fit_command,
	    &trim_command } },
	{ "Look at a heap",
	  { &list_command, &map_command, &stats_command, &check_command, &heaps_command } },
	{ "Pass messages",
	  { &publish_command, &subscribe_command, &serve_command, &submit_command } },
	{ "Study programs",
	  { &record_command, &explain_command, &replay_command, &compare_command, &presets_command,
	    &run_command } },
	{ "Course work", { &grade_command, &exercise_command } },
};

static void usage(FILE *out)
{
	fputs("Usage: hmmctl COMMAND [OPTION...]\n"
	      "Use and study the heaps of the hmm kernel module.\n", out);
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		fprintf(out, "\n%s:\n", groups[i].title);
		for (const struct command *const *c = groups[i].commands; *c; c++)
			fprintf(out, "  %-9s %.*s\n", (*c)->name, (int)strcspn((*c)->summary, "\v"),
				(*c)->summary);
	}
	fputs("\nSee 'hmmctl COMMAND --help'.  Sizes take K, M and G.\n", out);
}

static const struct command *find_command(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		for (const struct command *const *c = groups[i].commands; *c; c++)
			if (!strcmp((*c)->name, name))
				return *c;
	errx(EXIT_USAGE, "unknown command '%s': see 'hmmctl --help'", name);
}

static bool asks_for_help(const char *word)
{
	return !strcmp(word, "--help") || !strcmp(word, "-h") || !strcmp(word, "help");
}

static int dispatch(int argc, char **argv)
{
	const struct command *command;
	static struct cli cli;

	if (argc < 2) {
		usage(stderr);
		return EXIT_USAGE;
	}
	if (!strcmp(argv[1], "--version"))
		return puts("hmmctl " HMM_VERSION) < 0;
	if (asks_for_help(argv[1])) {
		if (argc > 2 && !asks_for_help(argv[2]))
			return dispatch(3, (char *[]){ argv[0], argv[2], "--help", NULL });
		usage(stdout);
		return EXIT_SUCCESS;
	}
	command = find_command(argv[1]);
	cli_parse(command, argc - 1, argv + 1, &cli);
	return command->run(&cli);
}

int main(int argc, char **argv)
{
	int status = dispatch(argc, argv);

	if (fflush(stdout) || ferror(stdout))
		err(EXIT_FAILURE, "cannot write the output");
	return status;
}
