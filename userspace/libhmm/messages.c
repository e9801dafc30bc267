// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Passing blocks as messages. */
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

int hmm_post(struct hmm *heap, struct hmm_post_args *args)
{
	return hmm_ioctl_once(heap->fd, HMM_IOC_POST, args);
}

int hmm_submit(struct hmm *heap, uint64_t offset, uint64_t length, uint64_t tag)
{
	struct hmm_post_args args = {
		.offset = offset, .length = length, .tag = tag, .client = HMM_TO_WORKER
	};
	int ret = hmm_ioctl(heap->fd, HMM_IOC_POST, &args);

	return ret < 0 ? ret : 0;
}

int hmm_watch(struct hmm *heap, uint64_t client)
{
	return hmm_ioctl(heap->fd, HMM_IOC_WATCH, &(struct hmm_watch_args){ .client = client });
}

int hmm_hold(struct hmm *heap, uint64_t offset)
{
	return hmm_ioctl(heap->fd, HMM_IOC_HOLD, &(struct hmm_free_args){ .offset = offset });
}

int hmm_unhold(struct hmm *heap, uint64_t offset)
{
	struct hmm_free_args args = { .offset = offset, .flags = HMM_HOLD_DROP };

	return hmm_ioctl(heap->fd, HMM_IOC_HOLD, &args);
}

static uint64_t nanoseconds(int timeout_ms)
{
	return timeout_ms < 0 ? HMM_FOREVER : timeout_ms * 1000000ULL;
}

int hmm_receive(struct hmm *heap, int timeout_ms, struct hmm_message *message)
{
	struct hmm_receive_args args = { .timeout_ns = nanoseconds(timeout_ms) };
	int ret = hmm_ioctl_once(heap->fd, HMM_IOC_RECEIVE, &args);

	if (ret >= 0)
		*message = args.message;
	return ret;
}

int hmm_next(struct hmm *heap, uint64_t release, int timeout_ms, struct hmm_message *message)
{
	struct hmm_receive_args args = {
		.timeout_ns = nanoseconds(timeout_ms),
		.flags = HMM_RECEIVE_RELEASE,
		.message.offset = release,
	};
	int ret = hmm_ioctl_once(heap->fd, HMM_IOC_RECEIVE, &args);

	*message = args.message;
	return ret;
}
