// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl publish and subscribe: a pipe with several readers, through a named heap. */
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/param.h>
#include <unistd.h>

#include "heap.h"
#include "rules.h"

/* How often to look again for what poll() does not report, in microseconds. */
#define LOOK_AGAIN	10000

/* How many looks to give readers that have made blocks their own to free them. */
#define PATIENCE	200

/* Whichever command comes first creates the heap, so both ask for the same. */
static struct hmm *open_channel(const char *name, uint32_t flags)
{
	struct hmm_config config = rules_preset("shared");

	config.limit = rules_largest_limit(&config);
	return named_heap_open(name, &config, flags);
}

static uint64_t option_or(const struct cli *cli, int key, const char *what, uint64_t otherwise)
{
	return cli->options[key] ? cli_size(what, cli->options[key]) : otherwise;
}

static void wait_for(int fd, short events)
{
	struct pollfd one = { .fd = fd, .events = events };

	if (poll(&one, 1, -1) < 0 && errno != EINTR)
		err(EXIT_FAILURE, "cannot wait");
}

static void write_out(const char *bytes, uint64_t size)
{
	while (size) {
		ssize_t done = write(STDOUT_FILENO, bytes, size);

		if (done < 0 && errno != EAGAIN)
			err(EXIT_FAILURE, "cannot write the output");
		if (done < 0) {
			wait_for(STDOUT_FILENO, POLLOUT);
			continue;
		}
		bytes += done;
		size -= done;
	}
}

static int cmd_subscribe(const struct cli *cli)
{
	uint64_t left = option_or(cli, OPT_COUNT, "--count", UINT64_MAX);
	struct hmm *heap = open_channel(cli->args[0], HMM_FILE_READ_ONLY);
	struct hmm_message message;

	must(hmm_set_inbox(heap, 0, HMM_INBOX_SUBSCRIBED), "subscribe");
	fputs("ready\n", stderr);
	for (; left; left--) {
		must(hmm_receive(heap, -1, &message), "receive");
		if (message.lost)
			warnx("lost %llu message%s here: the publisher did not wait for room",
			      message.lost, message.lost == 1 ? "" : "s");
		write_out(hmm_ptr(heap, message.offset), message.length);
		if (message.offset)
			must(hmm_free(heap, message.offset), "free a message");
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
	.options = OPTIONS(OPTION("count", OPT_COUNT, "N", "end after N messages")),
	.run = cmd_subscribe,
};

/*
 * Make @block, which may be null, hold @wish bytes, or at least @least.  If the
 * heap is full of messages, wait for their readers.
 */
static void enlarge(struct hmm *heap, struct hmm_result *block, uint64_t least, uint64_t wish)
{
	struct hmm_result larger;
	int ret, looks = 0;

	while ((ret = hmm_realloc(heap, block->offset, wish, 0, &larger)) == -ENOMEM) {
		const struct hmm_info info = heap_info(heap);

		if (wish > least) {
			wish = least + (wish - least) / 2;
			continue;
		}
		if (least > info.config.limit || (!info.messages.blocks && ++looks == PATIENCE))
			errx(EXIT_FAILURE, "no room for a message of %" PRIu64 " bytes in a heap of"
			     " at most %llu, or in memory: give a smaller --size", least,
			     info.config.limit);
		usleep(LOOK_AGAIN);
	}
	must(ret, "allocate a message");
	*block = larger;
}

static size_t read_in(void *bytes, uint64_t size)
{
	ssize_t done;

	while ((done = read(STDIN_FILENO, bytes, size)) < 0) {
		if (errno != EAGAIN)
			err(EXIT_FAILURE, "cannot read standard input");
		wait_for(STDIN_FILENO, POLLIN);
	}
	return done;
}

/* Read up to @most bytes straight into a new @block.  Returns how many; fewer only at the end. */
static uint64_t read_message(struct hmm *heap, struct hmm_result *block, uint64_t most)
{
	/* A --size far above the input's should cost nothing. */
	const uint64_t first = most <= 64 << 20 ? most : 64 << 10;
	uint64_t length = 0;
	size_t got = 1;

	*block = (struct hmm_result){};
	for (; got && length < most; length += got) {
		char *payload = hmm_ptr(heap, block->offset), byte;

		if (length < block->size) {
			got = read_in(payload + length, MIN(block->size, most) - length);
			continue;
		}
		/* Ask for room only for input that is really there. */
		got = read_in(&byte, 1);
		if (got) {
			enlarge(heap, block, length + 1, MIN(MAX(2 * length, first), most));
			((char *)hmm_ptr(heap, block->offset))[length] = byte;
		}
	}
	return length;
}

/* Returns how many subscribers it has reached. */
static int publish(struct hmm *heap, struct hmm_result block, uint64_t length, uint64_t number)
{
	struct hmm_result smaller;
	int ret;

	if (length < block.size / 4 * 3 && !hmm_realloc(heap, block.offset, length, 0, &smaller))
		block = smaller;
	while ((ret = hmm_publish(heap, block.offset, length, number, HMM_PUBLISH_ALL)) == -EAGAIN)
		wait_for(hmm_fd(heap), POLLOUT);
	if (ret == -EDQUOT)
		errx(EXIT_FAILURE, "a message of %" PRIu64 " bytes is more than a subscriber's"
		     " quota: give a smaller --size", length);
	return must(ret, "publish");
}

static int cmd_publish(const struct cli *cli)
{
	const uint64_t size = option_or(cli, OPT_SIZE, "--size", UINT64_MAX);
	const uint64_t readers = option_or(cli, OPT_WAIT, "--wait", 0);
	uint64_t length, number = 0, unheard = 0;
	struct hmm_result block;
	struct hmm *heap;

	if (!size)
		errx(EXIT_USAGE, "--size must be at least 1; leave it out for a single message");
	if (readers > HMM_SUBSCRIBERS_MAX)
		errx(EXIT_USAGE, "--wait can be at most %d, the most subscribers that a heap has",
		     HMM_SUBSCRIBERS_MAX);
	heap = open_channel(cli->args[0], 0);
	while (heap_info(heap).subscribers < readers)
		usleep(LOOK_AGAIN);
	if (isatty(STDIN_FILENO))
		warnx("reading from the terminal; end with Ctrl-D");

	do {
		length = read_message(heap, &block, size);
		if (length || !cli->options[OPT_SIZE])
			unheard += !publish(heap, block, length, number++);
	} while (length == size);
	if (unheard)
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
			   OPTION("wait", OPT_WAIT, "N", "begin once N subscribers are there")),
	.run = cmd_publish,
};
