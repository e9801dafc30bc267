// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Named heaps: from a name to the file whose inode the kernel knows the heap by. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "internal.h"

/* Opens the file for as much as its permissions allow, and makes it if @may_create. */
static int open_file(const char *path, int how, bool read_only, bool may_create)
{
	/* Not O_CREAT at once, which fs.protected_regular refuses for another user's file. */
	int fd = open(path, how | O_RDWR);

	if (fd < 0 && errno == ENOENT && may_create)
		fd = open(path, how | O_RDWR | O_CREAT | O_EXCL, 0600);
	if (fd < 0 && errno == EEXIST) {
		/* Another process has just made it, or it is a link that leads nowhere. */
		fd = open(path, how | O_RDWR);
		if (fd < 0 && errno == ENOENT)
			return -EBADFD;
	}
	if (fd < 0 && read_only && (errno == EACCES || errno == EROFS || errno == ETXTBSY)) {
		fd = open(path, how | O_RDONLY);
		if (fd < 0 && errno == ENOENT)
			errno = EACCES;
	}
	return fd < 0 ? -errno : fd;
}

static int open_name(const char *name, uint32_t flags)
{
	const bool may_create = !(flags & HMM_FILE_EXISTING);
	int fd, how = O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
	char path[sizeof(HMM_NAME_PREFIX) + NAME_MAX];

	if (!name || !*name)
		return -EDESTADDRREQ;
	if (!strchr(name, '/')) {
		if (strlen(name) > NAME_MAX)
			return -ENAMETOOLONG;
		snprintf(path, sizeof(path), HMM_NAME_PREFIX "%s", name);
		name = path;
		/* Anybody can put a link there. */
		how |= O_NOFOLLOW;
	}
	fd = open_file(name, how, flags & HMM_FILE_READ_ONLY, may_create);

	/* To callers, the plain errors would mean something else. */
	if (fd == -ENOENT)
		return may_create ? -ENOTDIR : -ECONNREFUSED;
	if (fd == -EISDIR || fd == -ELOOP || fd == -ENXIO || fd == -ENODEV)
		return -EBADFD;
	return fd == -EPERM ? -EACCES : fd;
}

/* Returns a descriptor. */
static int attach(int device, const char *name, struct hmm_attach_args *args)
{
	int fd;

	args->name = open_name(name, args->flags);
	fd = args->name;
	if (fd >= 0) {
		fd = hmm_ioctl(device, HMM_IOC_ATTACH, args);
		close(args->name);
	}
	return fd == -EACCES ? hmm_denied(HMM_DENIED_BY_NAME) : fd;
}

/* A limit costs only address space, so take the highest that the preset's layout allows. */
static int default_config(struct hmm_config *config)
{
	const uint64_t limit = 1ULL << 32;
	const size_t size = (size_t)(limit + HMM_ALIGN_MAX);
	void *room = MAP_FAILED;
	int err = hmm_preset("shared", config);

	if (!err && size > limit)
		room = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (room != MAP_FAILED) {
		munmap(room, size);
		config->limit = limit;
	}
	return err;
}

int hmm_attach(const char *name, const struct hmm_config *config, uint32_t flags, uint64_t quota,
	       struct hmm **heap)
{
	struct hmm_attach_args args = { .flags = flags, .quota = quota };
	int err = 0, device;

	if (flags & ~(HMM_FILE_READ_ONLY | HMM_FILE_EXISTING))
		return -EINVAL;
	if (config)
		args.config = *config;
	else if (!(flags & HMM_FILE_EXISTING))
		err = default_config(&args.config);
	if (err)
		return err == -ESRCH ? -ENOTTY : err;

	device = hmm_device_open(0);
	if (device == -EACCES && flags & HMM_FILE_READ_ONLY)
		device = hmm_device_open(HMM_FILE_READ_ONLY);
	if (device < 0)
		return device;
	err = hmm_adopt(attach(device, name, &args), heap);
	close(device);
	return err ? err : (int)args.joined;
}
