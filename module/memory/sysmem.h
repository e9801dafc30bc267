/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#ifndef HMM_SYSMEM_H
#define HMM_SYSMEM_H

#include <linux/gfp.h>
#include <linux/memcontrol.h>
#include <linux/types.h>

/* Charged to the caller's cgroup, and a shortage is an error, not a job for the OOM killer. */
#define HMM_GFP		(GFP_KERNEL_ACCOUNT | __GFP_RETRY_MAYFAIL | __GFP_NOWARN)

bool hmm_machine_has(size_t bytes);
bool hmm_cgroup_could_hold(size_t bytes);
bool hmm_cgroup_has(size_t bytes);

/* A cgroup may be NULL, for none.  The first two take a reference, for mem_cgroup_put(). */
struct mem_cgroup *hmm_cgroup_tightest(void);
struct mem_cgroup *hmm_cgroup_get(struct mem_cgroup *cgroup);
u64 hmm_cgroup_limit(struct mem_cgroup *cgroup);

/* These return zeroed memory for kvfree(), and the first two may sleep for long. */
void *hmm_vzalloc_or_oom(size_t size);
void *hmm_zalloc(size_t size);
void *hmm_zalloc_nowait(size_t size);

#endif /* HMM_SYSMEM_H */
