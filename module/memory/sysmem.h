/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_SYSMEM_H
#define HMM_SYSMEM_H

#include <linux/gfp.h>
#include <linux/types.h>

/* Charged to the caller's cgroup, and a shortage is an error, not a job for the OOM killer. */
#define HMM_GFP		(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

/* The same under a lock that others wait for.  memory.high throttles only calls that may sleep. */
#define HMM_GFP_NOWAIT	(GFP_NOWAIT | __GFP_ACCOUNT | __GFP_NOWARN)

bool hmm_machine_has(size_t bytes);
bool hmm_cgroup_could_hold(size_t bytes);

/* These return zeroed memory for kvfree(), and may sleep for as long as the cgroup likes. */
void *hmm_vzalloc_or_oom(size_t size);
void *hmm_vzalloc(size_t size);
void *hmm_zalloc(size_t size);

#endif /* HMM_SYSMEM_H */
