/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the tests of messages share. */
#ifndef HMM_TEST_MESSAGES_H
#define HMM_TEST_MESSAGES_H

#include <poll.h>

#include "fixture.h"

#define POST(heap, ...) hmm_post(heap, &(struct hmm_post_args){ __VA_ARGS__ })

static inline struct hmm *subscriber(const struct hmm *heap, uint32_t flags, uint32_t depth)
{
	struct hmm *client = join(heap, flags);

	require(!hmm_set_inbox(client, depth, HMM_INBOX_SUBSCRIBED));
	return client;
}

static inline struct hmm_message receive_a(struct hmm *client, int kind)
{
	struct hmm_message message;

	require(hmm_receive(client, 0, &message) == kind);
	return message;
}

static inline struct hmm_message receive(struct hmm *client)
{
	return receive_a(client, HMM_MESSAGE_PLAIN);
}

static inline bool is_empty(struct hmm *client)
{
	return hmm_receive(client, 0, &(struct hmm_message){}) == -EAGAIN;
}

static inline struct hmm *worker(const struct hmm *heap, uint32_t flags)
{
	struct hmm *client = join(heap, flags);

	require(!hmm_set_inbox(client, 0, HMM_INBOX_SERVES));
	return client;
}

static inline struct hmm *heap_of(uint64_t limit)
{
	struct hmm_config config = preset("shared");

	config.limit = limit;
	return heap_with(&config);
}

static inline struct hmm_inbox_info inbox_of(const struct hmm *client)
{
	struct hmm_inbox_info inbox;
	uint64_t cursor = hmm_id(client);

	require(hmm_inboxes(client, &cursor, &inbox, 1) == 1 && inbox.id == hmm_id(client));
	return inbox;
}

static inline int events_of(const struct hmm *client)
{
	struct pollfd fd = { hmm_fd(client), POLLIN | POLLOUT };

	require(poll(&fd, 1, 0) >= 0);
	return fd.revents;
}

static inline uint64_t live(const struct hmm *heap)
{
	return info_of(heap).live.blocks;
}

/* The heap keeps some memory for messages, until a client that has used it ends. */
static inline void drain_pool(const struct hmm *heap)
{
	hmm_close(worker(heap, 0));
}

#endif /* HMM_TEST_MESSAGES_H */
