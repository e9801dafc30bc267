// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl run: a program whose malloc is a private heap. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "heap.h"
#include "launch.h"
#include "malloc_setup.h"
#include "rules.h"

/* The library reads its settings from the environment; refuse here what it would refuse. */
static struct hmm *trial_heap(const struct cli *cli)
{
	const char *const *given = cli->options;
	struct hmm_config config;
	const char *bad;
	int device, err;

	if (given[OPT_PRESET]) {
		rules_preset(given[OPT_PRESET]);
		set_variable(HMM_ENV_PRESET, given[OPT_PRESET]);
	}
	if (given[OPT_FIT]) {
		cli_name("fit", given[OPT_FIT], hmm_fit_names);
		set_variable(HMM_ENV_FIT, given[OPT_FIT]);
	}
	if (given[OPT_LIMIT]) {
		cli_size("--limit", given[OPT_LIMIT]);
		set_variable(HMM_ENV_LIMIT, given[OPT_LIMIT]);
	}
	if (given[OPT_NO_CACHE])
		set_variable(HMM_ENV_CACHE, "0");
	set_variable(HMM_ENV_HEAP, NULL);

	device = must(hmm_device_open(HMM_FILE_READ_ONLY), "read the presets");
	err = hmm_malloc_config(device, &config, &bad);
	close(device);
	if (bad)
		errx(EXIT_USAGE, "%s=%s is not valid: see 'hmmctl run --help'", bad, getenv(bad));
	must(err, "read the presets");
	return rules_create(&config);
}

/* The program joins @heap, so its counters can be read however the program ends. */
static void share_heap(const struct hmm *heap)
{
	int fd = hmm_malloc_park(hmm_fd(heap), F_DUPFD);

	must(fd, "pass the heap on");
	if (lseek(fd, hmm_offer_stamp(getpid()), SEEK_SET) < 0)
		err(EXIT_FAILURE, "cannot pass the heap on");
	set_variable(HMM_ENV_HEAP, xasprintf("%d", fd));
}

static void print_stats(const struct hmm *heap)
{
	const struct hmm_info info = heap_info(heap);
	struct record record = {};

	record_text(&record, "fit", hmm_fit_names[info.config.fit]);
	record_number(&record, "peak_break", info.peak_brk);
	record_number(&record, "allocs", info.allocs);
	record_number(&record, "reallocs", info.reallocs);
	record_number(&record, "frees", info.frees);
	record_number(&record, "failed", info.failed);
	record_number(&record, "damaged", hmm_offer_damage(lseek(hmm_fd(heap), 0, SEEK_CUR)));
	record_print(stderr, &record);
}

static int cmd_run(const struct cli *cli)
{
	struct hmm *heap = trial_heap(cli);
	char *library = library_path("libhmm-malloc.so");
	int status;

	if (!cli->options[OPT_STATS])
		launch_exec(library, cli->args);
	if (!launch_and_wait(&status)) {
		share_heap(heap);
		launch_exec(library, cli->args);
	}
	print_stats(heap);
	hmm_close(heap);
	free(library);
	return status;
}

const struct command run_command = {
	.name = "run",
	.args = "[--] PROGRAM [ARGUMENT...]",
	.summary = "Run a program with a private heap as its malloc."
		   "\vEach process that it starts gets its own.  The exit status is the program's.",
	.min_args = 1,
	.max_args = -1,
	.options =
		OPTIONS(OPTION("preset", OPT_PRESET, "NAME", "the rules (default: compact)"),
			OPTION("fit", OPT_FIT, "FIT", "first, best, worst, next or segregated"),
			OPTION("limit", OPT_LIMIT, "SIZE", "the most memory (default: no limit)"),
			OPTION("no-cache", OPT_NO_CACHE, NULL, "let the kernel see every call"),
			OPTION("stats", OPT_STATS, NULL, "print the heap's counters at the end")),
	.run = cmd_run,
};
