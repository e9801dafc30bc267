/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Moving bytes between descriptors and the messages of a named heap.  An error ends hmmctl. */
#ifndef HMMCTL_CHANNEL_H
#define HMMCTL_CHANNEL_H

#include "heap.h"

/* How often to look again for what poll() does not report, in microseconds. */
#define LOOK_AGAIN 10000

/**
 * struct input - a descriptor from which messages are made
 * @heap: where they go
 * @fd: to read
 * @block: the latest message's, or null
 * @length: of that message
 */
struct input {
	struct hmm *heap;
	int fd;
	struct hmm_result block;
	uint64_t length;
};

struct hmm *channel_open(const char *name, uint32_t flags);

/* Read @most bytes, or all that are left, into a new block.  False if the heap cannot hold them. */
bool channel_read(struct input *input, uint64_t most);

void channel_write(int fd, const struct hmm *heap, const struct hmm_message *message);

/* As hmm_post() of what has been read, waiting for as long as it takes. */
int channel_post(const struct input *input, struct hmm_post_args args);

/* As hmm_next(). */
int channel_next(struct hmm *heap, int timeout_ms, struct hmm_message *message);

#endif /* HMMCTL_CHANNEL_H */
