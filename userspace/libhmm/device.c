// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reaching the device: opening, calling, mapping, and explaining why not. */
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
	return fd < 0 ? -errno : fd;
}

int hmm_ioctl(int fd, unsigned long request, void *args)
{
	int ret;

	do {
		ret = ioctl(fd, request, args);
	} while (ret < 0 && errno == EINTR);
	return ret < 0 ? -errno : ret;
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

const char *hmm_strerror(int error)
{
	const char *text;

	switch (-error) {
	case ENOENT:
	case ENODEV:
	case ENXIO:
		return HMM_DEVICE " not found: load the module with insmod hmm.ko or modprobe hmm";
	case EACCES:
		return "no permission for " HMM_DEVICE ": run as root, or join the group hmm; "
		       "a named heap also needs access to its file, and a change a writable client";
	case EPERM:
		return "not permitted: a block can be changed only by the client that owns it";
	case ENOMEM:
		return "out of memory: past the heap's limit, the module's cap or what is left";
	case ESRCH:
		return "no such client or preset: if a client has ended, use its successor's id";
	case EDESTADDRREQ:
		return "the heap's name is empty: give a word, or the path of a file";
	case ENAMETOOLONG:
		return "the heap's name is too long: use at most 251 bytes, or a shorter path";
	case ENOTDIR:
		return "the folder of the heap's name does not exist: make it, or use a plain word";
	case EBADFD:
		return "the heap's name is not an ordinary file: remove it, or use another";
	case ECONNREFUSED:
		return "no heap has that name: start a process that may create it first";
	case EMSGSIZE:
		return "the message is longer than its block: send at most the block's usable size";
	case EAGAIN:
		return "an inbox is full, or has no message: poll the descriptor, and try again";
	case EBUSY:
		return "other readers hold that block too: free it, or copy it into your own";
	case EDQUOT:
		return "past a client's quota: free some blocks, or use a client with a larger one";
	case EUSERS:
		return "the heap has its 1024 subscribers: let one of them pass the messages on";
	case ENOTTY:
		return "not an hmm file, or the module is older than this program";
	case EUCLEAN:
		return "the kernel's index is inconsistent: please report this with the kernel log";
	default:
		text = strerrordesc_np(-error);
		return text ? text : "unknown error";
	}
}
