/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What hmmctl run and libhmm-malloc.so agree on.  Nothing here calls malloc. */
#ifndef HMM_MALLOC_SETUP_H
#define HMM_MALLOC_SETUP_H

#include <sys/types.h>

#include "common.h"

#define HMM_ENV_PRESET	"HMM_PRESET"
#define HMM_ENV_FIT	"HMM_FIT"
#define HMM_ENV_LIMIT	"HMM_LIMIT"
#define HMM_ENV_CACHE	"HMM_THREAD_CACHE"
/* A descriptor of a heap to join; only for the process whose stamp it has. */
#define HMM_ENV_HEAP	"HMM_HEAP_FD"

#define HMM_MALLOC_SHIFT	4
#define HMM_MALLOC_ALIGN	(1U << HMM_MALLOC_SHIFT)

/* The rules that the environment asks for.  @bad names a variable that is wrong, or is NULL. */
int hmm_malloc_config(struct hmm_config *config, const char **bad);

/* Duplicate @fd, with F_DUPFD or F_DUPFD_CLOEXEC, to where programs rarely look. */
int hmm_malloc_park(int fd, int how);

/* A file position that no other file has by chance, and that marks one as this process's. */
off_t hmm_malloc_stamp(void);

#endif /* HMM_MALLOC_SETUP_H */
