// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reaching the device: opening, calling and mapping. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "internal.h"

int hmm_device_open(uint32_t flags)
{
	int fd;

	if (flags & ~HMM_FILE_READ_ONLY)
		return -EINVAL;
	fd = open(HMM_DEVICE, (flags ? O_RDONLY : O_RDWR) | O_CLOEXEC);
	if (fd < 0)
		return errno == EACCES ? hmm_denied(HMM_DENIED_BY_DEVICE) : -errno;
	return fd;
}

/* For a call that waits, which a signal must be able to end. */
int hmm_ioctl_once(int fd, unsigned long request, void *args)
{
	int ret = ioctl(fd, request, args);

	if (ret < 0)
		return errno == EACCES ? hmm_denied(HMM_DENIED_READ_ONLY) : -errno;
	return ret;
}

int hmm_ioctl(int fd, unsigned long request, void *args)
{
	int ret;

	do {
		ret = hmm_ioctl_once(fd, request, args);
	} while (ret == -EINTR);
	return ret;
}

/* At a multiple of HMM_ALIGN_MAX, so that an aligned offset is an aligned pointer. */
int hmm_map(int fd, uint64_t size, int prot, char **base)
{
	char *room, *start;
	size_t lead;

	if (size > SIZE_MAX - HMM_ALIGN_MAX)
		return -ENOMEM;
	room = mmap(NULL, size + HMM_ALIGN_MAX, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (room == MAP_FAILED)
		return -errno;

	lead = -(uintptr_t)room % HMM_ALIGN_MAX;
	start = mmap(room + lead, size, prot, MAP_SHARED | MAP_FIXED, fd, 0);
	if (start == MAP_FAILED) {
		int err = -errno;

		munmap(room, size + HMM_ALIGN_MAX);
		return err;
	}
	if (lead)
		munmap(room, lead);
	munmap(start + size, HMM_ALIGN_MAX - lead);
	*base = start;
	return 0;
}

/* A module of ABI version 1 does not know the flag, and has nothing to leave out. */
static int read_preset(int device, uint32_t index, struct hmm_preset *preset)
{
	int err;

	*preset = (struct hmm_preset){ .index = index };
	err = hmm_ioctl(device, HMM_IOC_PRESET, preset);
	preset->index &= ~HMM_PRESET_V2;
	if (err == -ENOENT && index & HMM_PRESET_V2)
		err = hmm_ioctl(device, HMM_IOC_PRESET, preset);
	/* To callers, ENOENT means that there is no device. */
	return err == -ENOENT ? -ESRCH : err;
}

int hmm_preset_find(int device, const char *name, struct hmm_config *config)
{
	struct hmm_preset preset;

	for (uint32_t i = 0;; i++) {
		int err = read_preset(device, i | HMM_PRESET_V2, &preset);

		if (err)
			return err;
		if (!strcasecmp(preset.name, name)) {
			*config = preset.config;
			return 0;
		}
	}
}

int (hmm_preset_at)(uint32_t index, struct hmm_preset *preset)
{
	int err, fd = hmm_device_open(HMM_FILE_READ_ONLY);

	if (fd < 0)
		return fd;
	err = read_preset(fd, index, preset);
	close(fd);
	return err;
}

int hmm_preset(const char *name, struct hmm_config *config)
{
	int err, fd = hmm_device_open(HMM_FILE_READ_ONLY);

	if (fd < 0)
		return fd;
	err = hmm_preset_find(fd, name, config);
	close(fd);
	return err;
}
