/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Parts of libhmm that are not exported, for the tools that link it statically.
 * No function here calls malloc, so the preload library may use them all.
 */
#ifndef LIBHMM_INTERNAL_H
#define LIBHMM_INTERNAL_H

#include "libhmm.h"

/* Makes a path of a heap's name that has no slash. */
#define HMM_NAME_PREFIX "/dev/shm/hmm."

struct hmm {
	int fd;
	uint64_t id;
	char *base;
	size_t map_size;
};

/* device.c; each returns a negative errno value on failure. */
int hmm_device_open(uint32_t flags);
int hmm_ioctl(int fd, unsigned long request, void *args);
int hmm_preset_find(int device, const char *name, struct hmm_config *config);
int hmm_map(int fd, uint64_t size, int prot, char **base);

/* handle.c: wrap a new descriptor, or pass on the error from making one. */
int hmm_adopt(int fd, struct hmm **heap);

#endif /* LIBHMM_INTERNAL_H */
