// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl exercise: a textbook's exercise, answered as it is set. */
#include <libgen.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

#include "command.h"
#include "exercise/show.h"
#include "pages/exercise_page.h"

/* Where a guest sees the host's folder for its output. */
#define GUEST_OUT "/run/out"

/* The script that boots a guest, if this hmmctl is still in the tree that has built it; or NULL. */
static char *guest_script(void)
{
	char *self = realpath("/proc/self/exe", NULL), *script;

	if (!self)
		return NULL;
	script = xasprintf("%s/selftests/vm/run", dirname(dirname(dirname(self))));
	free(self);
	if (!access(script, X_OK))
		return script;
	free(script);
	return NULL;
}

/* This command line again, for @script to run.  A page has to go through the guest's folder. */
static char *guest_command(const char *script, const struct cli *cli)
{
	const char *page = cli->options[OPT_HTML];
	char *command = command_add(NULL, script);

	if (page && !output_is_stdout(page)) {
		command = command_add(command_add(command, "--out"), dirname(xasprintf("%s", page)));
		page = xasprintf(GUEST_OUT "/%s", basename(xasprintf("%s", page)));
	}
	command = xasprintf("%s -- hmmctl exercise", command);
	for (const struct argp_option *option = exercise_command.options; option->name; option++) {
		const bool is_list = option->key == OPT_HOLES || option->key == OPT_FIT;
		const char *value = is_list ? cli->lists[option->key] : cli->options[option->key];

		if (value)
			command = xasprintf("%s --%s", command, option->name);
		if (value && option->arg)
			command = command_add(command, option->key == OPT_HTML ? page : value);
	}
	for (int i = 0; i < cli->count; i++)
		command = command_add(command, cli->args[i]);
	return command;
}

static void require_module(const struct cli *cli)
{
	char *script;

	if (!access(HMM_DEVICE, F_OK))
		return;
	script = guest_script();
	if (script)
		errx(EXIT_FAILURE, "the module places the blocks, and it is not loaded.  This boots a"
		     " guest that has it:\n    %s", guest_command(script, cli));
	errx(EXIT_FAILURE, "the module places the blocks, and it is not loaded.  Load it with:\n"
	     "    sudo modprobe hmm");
}

static int cmd_exercise(const struct cli *cli)
{
	struct answer answers[PROBLEM_FITS];
	struct output page = {};
	struct problem problem;
	bool written = true;

	problem_read(&problem, cli);
	require_module(cli);
	if (cli->options[OPT_HTML])
		page_open(&page, cli, "exercise");
	for (size_t i = 0; i < problem.fit_count; i++)
		answers[i] = answer_find(&problem, problem.fits[i]);

	if (page.path) {
		exercise_page_write(page.file, &problem, answers);
		written = output_commit(&page);
	}
	if (cli->options[OPT_JSON])
		show_json(&problem, answers);
	else if (!page.path || !output_is_stdout(page.path))
		show_text(&problem, answers);
	for (size_t i = 0; i < problem.fit_count; i++)
		answer_clear(&problem, &answers[i]);
	problem_clear(&problem);
	return written ? EXIT_SUCCESS : EXIT_FAILURE;
}

const struct command exercise_command = {
	.name = "exercise",
	.args = "STEP...",
	.summary = "Answer a textbook's exercise on placement, with no tags or padding."
		   "\vA STEP is a request, SIZE or NAME=SIZE, or free:NAME.  Requests without a name"
		   " are P1, P2 and so on.  One that fits nowhere waits, and is not tried again."
		   "  For example:\n\n"
		   "  hmmctl exercise --holes 100K,500K,200K,300K,600K 212K 417K 112K 426K\n"
		   "  hmmctl exercise --memory 1M --merge buddy A=100K B=240K free:B C=75K",
	.min_args = 1,
	.max_args = INT_MAX,
	.options = OPTIONS(
		OPTION("holes", OPT_HOLES, "SIZES", "the free areas, in order, such as 100K,500K"),
		OPTION("memory", OPT_MEMORY, "SIZE", "one free area instead"),
		OPTION("fit", OPT_FIT, "FITS", "of first, best, worst and next; otherwise all"),
		OPTION("merge", OPT_MERGE, "HOW", "of freed blocks: neighbours, never or buddy"),
		OPTION("order", OPT_ORDER, "ORDER", "of the list: address, lifo or fifo"),
		OPTION("split", OPT_SPLIT, "END", "hand out the low or the high end"),
		JSON_OPTION,
		OPTION("html", OPT_HTML, "OUT", "also write a page that steps through it"),
		FORCE_OPTION),
	.run = cmd_exercise,
};
