// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Making and ending handles. */
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "internal.h"

int hmm_from_fd(int fd, struct hmm **heap)
{
	struct hmm_info info;
	struct hmm *new;
	int err, prot = PROT_READ;

	err = hmm_ioctl(fd, HMM_IOC_INFO, &info);
	if (err)
		return err;
	if ((fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDWR)
		prot |= PROT_WRITE;

	new = malloc(sizeof(*new));
	if (!new)
		return -ENOMEM;
	*new = (struct hmm){ .fd = fd, .id = info.client, .map_size = info.map_size, .prot = prot };
	err = hmm_map(fd, info.map_size, prot, &new->base);
	if (err) {
		free(new);
		return err;
	}
	*heap = new;
	return 0;
}

int hmm_adopt(int fd, struct hmm **heap)
{
	int err;

	if (fd < 0)
		return fd;
	err = hmm_from_fd(fd, heap);
	if (err)
		close(fd);
	return err;
}

int hmm_open(uint32_t flags, struct hmm **heap)
{
	return hmm_adopt(hmm_device_open(flags), heap);
}

int hmm_create(const struct hmm_config *config, struct hmm **heap)
{
	struct hmm_create_args args = { .config = *config };
	int fd, device = hmm_device_open(0);

	if (device < 0)
		return device;
	fd = hmm_ioctl(device, HMM_IOC_CREATE, &args);
	close(device);
	return hmm_adopt(fd, heap);
}

int hmm_join(const struct hmm *heap, uint32_t flags, struct hmm **joined)
{
	struct hmm_file_args args = { .flags = flags };

	/* A handle would not follow its mapping to the clone. */
	if (flags & HMM_FILE_COPY_ON_FORK)
		return -EINVAL;
	return hmm_adopt(hmm_ioctl(heap->fd, HMM_IOC_JOIN, &args), joined);
}

int hmm_join_quota(const struct hmm *heap, uint32_t flags, uint64_t quota, struct hmm **joined)
{
	struct hmm_attach_args args = { .name = -1, .flags = flags, .quota = quota };

	return hmm_adopt(hmm_ioctl(heap->fd, HMM_IOC_ATTACH, &args), joined);
}

int hmm_clone(const struct hmm *heap, struct hmm **copy)
{
	struct hmm_file_args args = {};

	return hmm_adopt(hmm_ioctl(heap->fd, HMM_IOC_CLONE, &args), copy);
}

void hmm_close(struct hmm *heap)
{
	if (!heap)
		return;
	hmm_unlist_and_close(heap);
	free(heap);
}

int hmm_fd(const struct hmm *heap)
{
	return heap->fd;
}

uint64_t hmm_id(const struct hmm *heap)
{
	return heap->id;
}

void *hmm_base(const struct hmm *heap)
{
	return heap->base;
}

void *hmm_ptr(const struct hmm *heap, uint64_t offset)
{
	return offset ? heap->base + offset : NULL;
}

uint64_t hmm_offset(const struct hmm *heap, const void *ptr)
{
	return ptr ? (uintptr_t)ptr - (uintptr_t)heap->base : 0;
}
