/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Parts of libhmm that are not exported, for the tools that link it statically.
 * Those of device.c and errors.c never call malloc, so the preload library may use them.
 */
#ifndef LIBHMM_INTERNAL_H
#define LIBHMM_INTERNAL_H

#include <stdbool.h>

#include "libhmm.h"

/* Makes a path of a heap's name that has no slash. */
#define HMM_NAME_PREFIX "/dev/shm/hmm."

/* If @unforked, it is in the list that fork.c keeps. */
struct hmm {
	int fd;
	uint64_t id;
	char *base;
	size_t map_size;
	int prot;
	struct hmm *next_unforked;
	bool unforked;
};

/* device.c; each returns a negative errno value on failure. */
int hmm_device_open(uint32_t flags);
int hmm_ioctl(int fd, unsigned long request, void *args);
int hmm_ioctl_once(int fd, unsigned long request, void *args);
int hmm_preset_find(int device, const char *name, struct hmm_config *config);
int hmm_map(int fd, uint64_t size, int prot, char **base);

/* errors.c: note what has refused access, for hmm_strerror(); returns -EACCES. */
enum hmm_denier { HMM_DENIED_BY_DEVICE, HMM_DENIED_BY_NAME, HMM_DENIED_READ_ONLY };
int hmm_denied(enum hmm_denier denier);

/* fork.c */
void hmm_unlist_and_close(struct hmm *heap);

/* handle.c: wrap a new descriptor, or pass on the error from making one. */
int hmm_adopt(int fd, struct hmm **heap);

#endif /* LIBHMM_INTERNAL_H */
