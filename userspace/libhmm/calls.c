// SPDX-License-Identifier: GPL-2.0 OR MIT
/* One function for each ioctl on a client. */
#include <sys/param.h>

#include "internal.h"

int hmm_alloc(struct hmm *heap, uint64_t size, uint64_t align, uint32_t flags,
	      struct hmm_result *result)
{
	struct hmm_alloc_args args = { .size = size, .align = align, .flags = flags };
	int err = hmm_ioctl(heap->fd, HMM_IOC_ALLOC, &args);

	*result = args.result;
	return err;
}

int hmm_realloc(struct hmm *heap, uint64_t offset, uint64_t size, uint32_t flags,
		struct hmm_result *result)
{
	struct hmm_realloc_args args = { .offset = offset, .size = size, .flags = flags };
	int err = hmm_ioctl(heap->fd, HMM_IOC_REALLOC, &args);

	*result = args.result;
	return err;
}

int hmm_free(struct hmm *heap, uint64_t offset)
{
	struct hmm_free_args args = { .offset = offset };

	return hmm_ioctl(heap->fd, HMM_IOC_FREE, &args);
}

int hmm_give(struct hmm *heap, uint64_t offset, uint64_t client)
{
	struct hmm_give_args args = { .offset = offset, .client = client };

	return hmm_ioctl(heap->fd, HMM_IOC_GIVE, &args);
}

int hmm_take(struct hmm *heap, uint64_t offset, struct hmm_result *result)
{
	struct hmm_take_args args = { .offset = offset };
	int err = hmm_ioctl(heap->fd, HMM_IOC_TAKE, &args);

	if (result)
		*result = args.result;
	return err;
}

int hmm_batch(struct hmm *heap, struct hmm_op *ops, size_t count)
{
	for (size_t done = 0; done < count; done += HMM_BATCH_MAX) {
		struct hmm_batch_args args = {
			.ops = (uintptr_t)(ops + done),
			.count = MIN(count - done, HMM_BATCH_MAX),
		};
		int err = hmm_ioctl(heap->fd, HMM_IOC_BATCH, &args);

		if (err)
			return err;
	}
	return 0;
}

int hmm_set_fit(struct hmm *heap, uint32_t fit)
{
	struct hmm_fit_args args = { .fit = fit };

	return hmm_ioctl(heap->fd, HMM_IOC_SET_FIT, &args);
}

int hmm_trim(struct hmm *heap, uint64_t *brk)
{
	struct hmm_trim_args args = {};
	int err = hmm_ioctl(heap->fd, HMM_IOC_TRIM, &args);

	if (!err && brk)
		*brk = args.brk;
	return err;
}

int hmm_keep(struct hmm *heap, uint64_t bytes)
{
	return hmm_ioctl(heap->fd, HMM_IOC_KEEP, &(struct hmm_keep_args){ .bytes = bytes });
}

int hmm_get_info(const struct hmm *heap, struct hmm_info *info)
{
	return hmm_ioctl(heap->fd, HMM_IOC_INFO, info);
}

static int read_page(const struct hmm *heap, unsigned long request, uint32_t flags,
		     uint64_t *cursor, void *records, uint32_t count)
{
	struct hmm_walk_args args = {
		.records = (uintptr_t)records,
		.cursor = *cursor,
		.count = count,
		.flags = flags,
	};
	int err = hmm_ioctl(heap->fd, request, &args);

	if (err)
		return err;
	*cursor = args.cursor;
	return args.count;
}

int hmm_walk(const struct hmm *heap, uint32_t flags, uint64_t *cursor, struct hmm_block *blocks,
	     uint32_t count)
{
	return read_page(heap, HMM_IOC_WALK, flags, cursor, blocks, count);
}

int hmm_clients(const struct hmm *heap, uint64_t *cursor, struct hmm_client_info *clients,
		uint32_t count)
{
	return read_page(heap, HMM_IOC_CLIENTS, 0, cursor, clients, count);
}

int hmm_inboxes(const struct hmm *heap, uint64_t *cursor, struct hmm_inbox_info *inboxes,
		uint32_t count)
{
	return read_page(heap, HMM_IOC_INBOXES, 0, cursor, inboxes, count);
}

int hmm_check(const struct hmm *heap, uint64_t from, struct hmm_damage *damage, uint32_t count,
	      uint64_t *total)
{
	struct hmm_check_args args = { .records = (uintptr_t)damage, .from = from, .count = count };
	int err = hmm_ioctl(heap->fd, HMM_IOC_CHECK, &args);

	if (err)
		return err;
	*total = args.damaged;
	return args.count;
}
