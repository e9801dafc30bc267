// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/param.h>
#include <unistd.h>

#include "channel.h"
#include "rules.h"

/* How many looks to give readers that have made blocks their own to free them. */
#define PATIENCE 200

/* The module gives memory back in pieces of this size. */
#define SEGMENT (256 << 10)

/* Keep other files off a closed standard descriptor, which still fails when it is used. */
static void reserve_standard_fds(void)
{
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", fd ? O_RDONLY : O_WRONLY) < 0)
			err(EXIT_FAILURE, "cannot open /dev/null");
}

/* Whichever command comes first creates the heap, so all ask for the same. */
struct hmm *channel_open(const char *name, uint32_t flags)
{
	struct hmm_config config = rules_preset("shared");

	reserve_standard_fds();
	config.limit = rules_largest_limit(&config);
	return named_heap_open(name, &config, flags);
}

static void wait_for(int fd, short events)
{
	struct pollfd one = { .fd = fd, .events = events };

	if (poll(&one, 1, -1) < 0 && errno != EINTR)
		err(EXIT_FAILURE, "cannot wait");
}

void channel_write(int fd, const struct hmm *heap, const struct hmm_message *message)
{
	const char *bytes = hmm_ptr(heap, message->offset);

	for (uint64_t at = 0; at < message->length;) {
		ssize_t done = write(fd, bytes + at, message->length - at);

		if (done < 0 && errno != EAGAIN)
			err(EXIT_FAILURE, "cannot write the output");
		if (done < 0)
			wait_for(fd, POLLOUT);
		else
			at += done;
	}
}

/* The bytes of the readers that are waited for.  A worker may itself be waiting for room. */
static uint64_t room_to_come(const struct hmm *heap)
{
	struct hmm_inbox_info inbox;
	uint64_t cursor = 0, bytes = 0;

	while (must(hmm_inboxes(heap, &cursor, &inbox, 1), "list the inboxes"))
		if (!(inbox.flags & (HMM_INBOX_SERVES | HMM_INBOX_LATEST)))
			bytes += inbox.waiting.bytes + inbox.shared.bytes;
	return bytes;
}

/* Make the block hold @wish bytes, or at least @least.  If messages are in the way, wait. */
static bool enlarge(struct input *input, uint64_t least, uint64_t wish)
{
	struct hmm_result larger;
	int ret, looks = 0;

	while ((ret = hmm_realloc(input->heap, input->block.offset, wish, 0, &larger)) == -ENOMEM) {
		const struct hmm_info info = heap_info(input->heap);
		/* At the limit any block may be in the way; a lack of memory takes more to cure. */
		const uint64_t helps = info.brk + least > info.config.limit ? 1 : MIN(least, SEGMENT);

		if (wish > least) {
			wish = least + (wish - least) / 2;
			continue;
		}
		if (least > info.config.limit ||
		    (room_to_come(input->heap) < helps && ++looks == PATIENCE)) {
			warnx("no room for a message of %" PRIu64 " bytes in a heap of at most %llu,"
			      " or in memory", least, info.config.limit);
			return false;
		}
		usleep(LOOK_AGAIN);
	}
	must(ret, "allocate a message");
	input->block = larger;
	return true;
}

static size_t read_some(int fd, void *bytes, uint64_t size)
{
	ssize_t done;

	while ((done = read(fd, bytes, size)) < 0) {
		if (errno != EAGAIN)
			err(EXIT_FAILURE, "cannot read %s", fd ? "the output" : "standard input");
		wait_for(fd, POLLIN);
	}
	return done;
}

bool channel_read(struct input *input, uint64_t most)
{
	/* A --size far above the input's should cost nothing. */
	const uint64_t first = most <= 64 << 20 ? most : 64 << 10;
	struct hmm_result *block = &input->block, smaller;
	uint64_t length = 0;

	*block = (struct hmm_result){};
	input->length = 0;
	for (size_t got = 1; got && length < most; length += got) {
		char *payload = hmm_ptr(input->heap, block->offset), byte;

		if (length < block->size) {
			got = read_some(input->fd, payload + length, MIN(block->size, most) - length);
			continue;
		}
		/* Ask for room only for input that is really there. */
		got = read_some(input->fd, &byte, 1);
		if (got && !enlarge(input, length + 1, MIN(MAX(2 * length, first), most)))
			return false;
		if (got)
			((char *)hmm_ptr(input->heap, block->offset))[length] = byte;
	}
	if (length < block->size / 4 * 3 &&
	    !hmm_realloc(input->heap, block->offset, length, 0, &smaller))
		*block = smaller;
	input->length = length;
	return true;
}

int channel_post(const struct input *input, struct hmm_post_args args)
{
	args.offset = input->block.offset;
	args.length = input->length;
	args.timeout_ns = HMM_FOREVER;
	return hmm_post(input->heap, &args);
}

int channel_next(struct hmm *heap, int timeout_ms, struct hmm_message *message)
{
	int kind = hmm_next(heap, message->offset, timeout_ms, message);

	return kind == -EAGAIN ? kind : must(kind, "receive");
}
