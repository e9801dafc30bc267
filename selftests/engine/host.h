/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The engine's surroundings in user space. */
#ifndef HMM_HOST_H
#define HMM_HOST_H

#include "engine/engine.h"

/**
 * struct host - a heap
 * @env: a segment that is not committed is NULL, so touching it crashes
 * @arena: room for all segments
 * @lack: bytes that the engine has wanted memory for, and not had
 * @refused: it has been refused bookkeeping
 * @committed: segments
 * @bookkeeping: bytes
 * @fail_in: that many allocations from now, one fails; 0 for never
 * @starved: all allocations fail
 * @engine: the allocator
 */
struct host {
	struct hmm_env env;
	char *arena;
	struct hmm_span lack;
	bool refused;
	size_t committed;
	size_t bookkeeping;
	unsigned int fail_in;
	bool starved;
	struct hmm_engine engine;
};

struct host *host_create(const struct hmm_config *config);
struct host *host_clone(struct host *from);

/* Add the missing segments that [@from, @to) touches. */
void host_commit(struct host *host, u64 from, u64 to);

/* Get what the engine's last attempt lacked.  False if that has been made to fail. */
bool host_supply(struct host *host);

/* As the engine's calls, with as many attempts as they take. */
struct hmm_live host_alloc(struct host *host, u64 size, u64 align, u16 label);
int host_resize(struct host *host, struct hmm_live *block, u64 size);

/* Remove the unneeded segments within [@from, @to), and the unneeded bookkeeping. */
void host_tidy(struct host *host, u64 from, u64 to);

/* Empty the heap, keeping the pages that it has touched. */
void host_restart(struct host *host);

/* Aborts if the engine has leaked. */
void host_destroy(struct host *host);

#endif /* HMM_HOST_H */
