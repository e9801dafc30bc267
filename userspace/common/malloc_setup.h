/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* How hmmctl run tells libhmm-malloc.so what heap to have.  Nothing here calls malloc. */
#ifndef HMM_MALLOC_SETUP_H
#define HMM_MALLOC_SETUP_H

#include "malloc_layout.h"

#define HMM_ENV_PRESET	"HMM_PRESET"
#define HMM_ENV_FIT	"HMM_FIT"
#define HMM_ENV_LIMIT	"HMM_LIMIT"
#define HMM_ENV_CACHE	"HMM_THREAD_CACHE"
/* A descriptor of a heap to join; only for the process whose offer stamp it has. */
#define HMM_ENV_HEAP	"HMM_HEAP_FD"

/*
 * The rules that the environment asks for, from the presets of @device.  @bad
 * names a variable that is wrong, or is NULL.  If only the device has failed,
 * @config->limit is set all the same.
 */
int hmm_malloc_config(int device, struct hmm_config *config, const char **bad);

/* More than any address space holds, and little enough that no sum overflows. */
#define HMM_MALLOC_NO_LIMIT (1ULL << 60)

/* The bound on the heap and the blocks outside it together; 0 if the variable is wrong. */
uint64_t hmm_malloc_limit(void);

/*
 * Duplicate @fd, with F_DUPFD or F_DUPFD_CLOEXEC, to where programs rarely look.
 * Returns a negative errno value on failure.
 */
int hmm_malloc_park(int fd, int how);

/*
 * The file position of a heap that is offered to the process @pid.  The kernel
 * cannot see that process's tags, so the process counts those that it finds
 * overwritten in the bits above the pid, where the count outlasts a crash.
 */
#define HMM_OFFER_DAMAGE_MAX 1023

static inline off_t hmm_offer_stamp(pid_t pid)
{
	return 0x686d6d2100000000 + pid;
}

static inline unsigned int hmm_offer_damage(off_t position)
{
	return position >> HMM_PID_BITS & HMM_OFFER_DAMAGE_MAX;
}

#endif /* HMM_MALLOC_SETUP_H */
