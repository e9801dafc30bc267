// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Passing blocks as messages. */
#include <errno.h>
#include <sys/ioctl.h>

#include "internal.h"

int hmm_set_inbox(struct hmm *heap, uint32_t depth, uint32_t flags)
{
	struct hmm_inbox_args args = { .depth = depth, .flags = flags };

	return hmm_ioctl(heap->fd, HMM_IOC_SET_INBOX, &args);
}

int hmm_send(struct hmm *heap, uint64_t client, uint64_t offset, uint64_t length, uint64_t tag)
{
	return hmm_reply(heap, &(struct hmm_message){ .sender = client }, offset, length, tag);
}

int hmm_reply(struct hmm *heap, const struct hmm_message *request, uint64_t offset,
	      uint64_t length, uint64_t tag)
{
	struct hmm_send_args args = {
		.offset = offset, .length = length, .tag = tag, .client = request->sender,
		.release = request->offset == offset ? 0 : request->offset,
	};
	int ret = hmm_ioctl(heap->fd, HMM_IOC_SEND, &args);

	return ret < 0 ? ret : 0;
}

int hmm_publish(struct hmm *heap, uint64_t offset, uint64_t length, uint64_t tag, uint32_t flags)
{
	struct hmm_send_args args = {
		.offset = offset, .length = length, .tag = tag, .flags = flags
	};

	return hmm_ioctl(heap->fd, HMM_IOC_PUBLISH, &args);
}

/* Not hmm_ioctl(), which would keep a signal from ending the wait. */
int hmm_receive(struct hmm *heap, int timeout_ms, struct hmm_message *message)
{
	struct hmm_receive_args args = {
		.timeout_ns = timeout_ms < 0 ? HMM_FOREVER : timeout_ms * 1000000ULL,
	};

	if (ioctl(heap->fd, HMM_IOC_RECEIVE, &args))
		return -errno;
	*message = args.message;
	return 0;
}
