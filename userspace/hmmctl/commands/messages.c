// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl publish and subscribe: a pipe with several readers, through a named heap. */
#include <errno.h>
#include <stdio.h>
#include <unistd.h>

#include "channel.h"

static uint64_t option_or(const struct cli *cli, int key, const char *what, uint64_t otherwise)
{
	return cli->options[key] ? cli_size(what, cli->options[key]) : otherwise;
}

static int cmd_subscribe(const struct cli *cli)
{
	const bool latest = cli->options[OPT_LATEST], until_end = cli->options[OPT_UNTIL_END];
	uint64_t left = option_or(cli, OPT_COUNT, "--count", UINT64_MAX), living = 0;
	struct hmm *heap = channel_open(cli->args[0], HMM_FILE_READ_ONLY);
	struct hmm_message message = {};
	int kind, timeout_ms = -1;

	must(hmm_set_inbox(heap, latest, HMM_INBOX_SUBSCRIBED | (latest ? HMM_INBOX_LATEST : 0)),
	     "subscribe");
	fputs("ready\n", stderr);
	while (left && (kind = channel_next(heap, timeout_ms, &message)) != -EAGAIN) {
		if (message.lost && !latest)
			warnx("lost %llu message%s here: the publisher did not wait for room",
			      message.lost, message.lost == 1 ? "" : "s");
		if (kind == HMM_MESSAGE_ENDED) {
			living--;
		} else {
			living += until_end && must(hmm_watch(heap, message.sender), "watch");
			channel_write(STDOUT_FILENO, heap, &message);
			left--;
		}
		/* What another publisher has sent meanwhile is still written. */
		timeout_ms = until_end && !living ? 0 : -1;
	}
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command subscribe_command = {
	.name = "subscribe",
	.args = "NAME",
	.summary = "Write each message of the heap NAME to standard output."
		   "\vIt says 'ready' on standard error once it has subscribed.  NAME stands"
		   " for the file " HMM_NAME_PREFIX "NAME, or if it has a slash, is a path.",
	.min_args = 1,
	.max_args = 1,
	.options = OPTIONS(OPTION("count", OPT_COUNT, "N", "end after N messages"),
			   OPTION("latest", OPT_LATEST, NULL,
				  "skip to the newest message, and never hold a publisher up"),
			   OPTION("until-end", OPT_UNTIL_END, NULL,
				  "end once the publishers that it has heard from have")),
	.run = cmd_subscribe,
};

/* Returns how many subscribers it has reached. */
static int publish(const struct input *input, uint64_t number, bool retain)
{
	int ret = channel_post(input, (struct hmm_post_args){
		.client = HMM_TO_SUBSCRIBERS,
		.tag = number,
		.flags = HMM_PUBLISH_ALL | (retain ? HMM_PUBLISH_RETAIN : 0),
	});

	if (ret == -EDQUOT)
		errx(EXIT_FAILURE, "a message of %" PRIu64 " bytes is more than a subscriber's"
		     " quota: give a smaller --size", input->length);
	return must(ret, "publish");
}

static int cmd_publish(const struct cli *cli)
{
	const uint64_t size = option_or(cli, OPT_SIZE, "--size", UINT64_MAX);
	const uint64_t readers = option_or(cli, OPT_WAIT, "--wait", 0);
	const bool retain = cli->options[OPT_RETAIN];
	struct input input = { .fd = STDIN_FILENO };
	uint64_t number = 0, unheard = 0;
	struct hmm *heap;

	if (!size)
		errx(EXIT_USAGE, "--size must be at least 1; leave it out for a single message");
	if (readers > HMM_SUBSCRIBERS_MAX)
		errx(EXIT_USAGE, "--wait can be at most %d, the most subscribers that a heap has",
		     HMM_SUBSCRIBERS_MAX);
	heap = channel_open(cli->args[0], 0);
	input.heap = heap;
	while (heap_info(heap).subscribers < readers)
		usleep(LOOK_AGAIN);
	if (isatty(STDIN_FILENO))
		warnx("reading from the terminal; end with Ctrl-D");

	do {
		if (!channel_read(&input, size))
			errx(EXIT_FAILURE, "give a smaller --size");
		if (input.length || !cli->options[OPT_SIZE])
			unheard += !publish(&input, number++, retain);
	} while (input.length == size);
	if (retain && heap_info(heap).clients == 1 && unheard)
		warnx("the retained message ends with the heap, which nobody else has open");
	else if (unheard && !retain)
		warnx("%" PRIu64 " of %" PRIu64 " messages reached no subscriber%s", unheard,
		      number, readers ? "" : ": give --wait 1 to wait for one");
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command publish_command = {
	.name = "publish",
	.args = "NAME",
	.summary = "Publish standard input to the subscribers of the heap NAME."
		   "\vIt waits for slow subscribers rather than lose a message.  A message's tag is"
		   " its number, from 0.",
	.min_args = 1,
	.max_args = 1,
	.options = OPTIONS(OPTION("size", OPT_SIZE, "BYTES", "in messages of BYTES, not whole"),
			   OPTION("wait", OPT_WAIT, "N", "begin once N subscribers are there"),
			   OPTION("retain", OPT_RETAIN, NULL,
				  "give the last message to later subscribers too")),
	.run = cmd_publish,
};
