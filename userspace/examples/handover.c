// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A producer hands buffers to a consumer without copying them; only offsets go
 * through the pipe.  One of the two is killed in mid-work, and nothing leaks.
 *
 * usage: handover producer|consumer
 */
#include <err.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include <libhmm.h>

#define BUFFER_SIZE	4096
#define KILL_AFTER	2000	/* buffers */

static void must(int ret)
{
	if (ret < 0)
		errx(1, "%s", hmm_strerror(ret));
}

static void produce(struct hmm *heap, uint64_t consumer, int pipe)
{
	for (unsigned int i = 0;; i++) {
		struct hmm_result buffer;

		must(hmm_alloc(heap, BUFFER_SIZE, 0, 0, &buffer));
		memset(hmm_ptr(heap, buffer.offset), i, BUFFER_SIZE);
		/* At every instant the buffer has one owner, whose end would free it. */
		if (hmm_give(heap, buffer.offset, consumer) ||
		    write(pipe, &buffer.offset, sizeof(buffer.offset)) < 0)
			return;
	}
}

static void consume(struct hmm *heap, int pipe)
{
	uint64_t offset;

	for (unsigned char i = 0; read(pipe, &offset, sizeof(offset)) > 0; i++) {
		const unsigned char *buffer = hmm_ptr(heap, offset);

		if (buffer[0] != i || buffer[BUFFER_SIZE - 1] != i)
			errx(1, "a buffer has changed on its way");
		must(hmm_free(heap, offset));
	}
}

static struct hmm_info report(const struct hmm *heap, const char *when)
{
	struct hmm_info info;

	must(hmm_get_info(heap, &info));
	printf("%s: %llu buffers made, %llu live\n", when, info.allocs, info.live.blocks);
	return info;
}

int main(int argc, char **argv)
{
	struct hmm *heap, *own;
	struct hmm_config config;
	struct hmm_info info;
	pid_t producer, consumer;
	uint64_t consumer_id;
	int ends[2], status, failed = 0;

	if (argc != 2 || (strcmp(argv[1], "producer") && strcmp(argv[1], "consumer")))
		errx(2, "say whom to kill: producer or consumer");
	signal(SIGPIPE, SIG_IGN);
	must(hmm_preset("compact", &config));
	must(hmm_create(&config, &heap));
	if (pipe(ends))
		err(1, "pipe");

	/* Each gets a client of its own, of which it is the only holder. */
	must(hmm_join(heap, 0, &own));
	consumer_id = hmm_id(own);
	consumer = fork();
	if (!consumer) {
		close(ends[1]);
		consume(own, ends[0]);
		return 0;
	}
	hmm_close(own);
	close(ends[0]);

	producer = fork();
	if (!producer) {
		must(hmm_join(heap, 0, &own));
		produce(own, consumer_id, ends[1]);
		return 0;
	}
	close(ends[1]);
	if (producer < 0 || consumer < 0)
		err(1, "fork");

	do {
		usleep(1000);
		must(hmm_get_info(heap, &info));
	} while (info.allocs < KILL_AFTER && !waitpid(-1, NULL, WNOHANG));
	kill(strcmp(argv[1], "producer") ? consumer : producer, SIGKILL);
	report(heap, "at the kill");

	while (wait(&status) > 0)
		failed |= WIFEXITED(status) && WEXITSTATUS(status);
	info = report(heap, "after both have ended");
	return failed || info.allocs < KILL_AFTER || info.live.blocks;
}
