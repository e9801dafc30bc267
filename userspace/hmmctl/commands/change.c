// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Commands that change MyHeap.  Their blocks are persistent, and so outlive them. */
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>

#include "heap.h"

static int cmd_alloc(const struct cli *cli)
{
	uint64_t size = cli_size("size", cli->args[0]);
	uint64_t align = cli_size("--align", cli->options[OPT_ALIGN] ?: "0");
	uint32_t flags = cli->options[OPT_ZERO] ? HMM_ALLOC_ZERO : 0;
	struct hmm_result result;
	struct hmm *heap;

	if (!size)
		errx(EXIT_USAGE, "a block has at least 1 byte");
	if (align > HMM_ALIGN_MAX || align & (align - 1))
		errx(EXIT_USAGE, "--align takes a power of two up to 2M");
	heap = myheap_open(0);
	must(hmm_alloc(heap, size, align, flags | HMM_ALLOC_PERSIST, &result), "allocate");

	/* A block whose offset nobody learns would stay for ever. */
	signal(SIGPIPE, SIG_IGN);
	if (printf("%llu\n", result.offset) < 0 || fflush(stdout)) {
		warn("cannot write the offset");
		hmm_free(heap, result.offset);
		exit(EXIT_FAILURE);
	}
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command alloc_command = {
	.name = "alloc",
	.args = "SIZE",
	.summary = "Allocate a persistent block, and print its offset.",
	.min_args = 1,
	.max_args = 1,
	.options = OPTIONS(OPTION("align", OPT_ALIGN, "N", "make the offset a multiple of N"),
			   OPTION("zero", OPT_ZERO, NULL, "clear the block")),
	.run = cmd_alloc,
};

static int cmd_free(const struct cli *cli)
{
	int status = EXIT_SUCCESS;
	struct hmm *heap;

	for (int i = 0; i < cli->count; i++)
		cli_size("offset", cli->args[i]);
	heap = myheap_open(0);
	for (int i = 0; i < cli->count; i++) {
		int ret = hmm_free(heap, cli_size("offset", cli->args[i]));

		if (ret < 0) {
			warnx("cannot free %s: %s", cli->args[i],
			      ret != -EINVAL ?
				      hmm_strerror(ret) :
				      "no live block has its payload there: see 'hmmctl list --blocks'");
			status = EXIT_FAILURE;
		} else if (ret & HMM_RESULT_DAMAGED) {
			warnx("freed %s, but a tag had been overwritten", cli->args[i]);
		}
	}
	hmm_close(heap);
	return status;
}

const struct command free_command = {
	.name = "free",
	.args = "OFFSET...",
	.summary = "Free persistent blocks.",
	.min_args = 1,
	.max_args = INT_MAX,
	.run = cmd_free,
};

static int cmd_fit(const struct cli *cli)
{
	uint32_t chosen = cli->count ? cli_name("fit", cli->args[0], hmm_fit_names) : 0;
	struct hmm *heap = myheap_open(cli->count ? 0 : HMM_FILE_READ_ONLY);
	const struct hmm_config config = heap_info(heap).config;

	if (chosen == HMM_FIT_NEXT && config.order != HMM_ORDER_ADDRESS)
		errx(EXIT_FAILURE, "next fit needs address order, which MyHeap's preset lacks");
	if (cli->count)
		must(hmm_set_fit(heap, chosen), "set the fit");
	else
		puts(hmm_fit_names[config.fit]);
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command fit_command = {
	.name = "fit",
	.args = "[first|best|worst|next]",
	.summary = "Print the fit, or change it.",
	.max_args = 1,
	.run = cmd_fit,
};

static int cmd_trim(const struct cli *cli)
{
	struct hmm *heap = myheap_open(0);
	uint64_t brk;

	(void)cli;
	must(hmm_trim(heap, &brk), "trim");
	printf("%" PRIu64 "\n", brk);
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command trim_command = {
	.name = "trim",
	.summary = "Lower the break as far as it goes, and print it.",
	.run = cmd_trim,
};
