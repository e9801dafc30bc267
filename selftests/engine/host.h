/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The engine's surroundings in user space. */
#ifndef HMM_HOST_H
#define HMM_HOST_H

#include "engine/engine.h"

/**
 * struct host - a heap
 * @env: a segment that is not committed is NULL, so touching it crashes
 * @arena: room for all segments
 * @slots: entries in the table of segments
 * @committed: segments
 * @bookkeeping: bytes
 * @fail_in: that many allocations from now, one fails; 0 for never
 * @starved: all allocations fail
 * @engine: the allocator
 */
struct host {
	struct hmm_env env;
	char *arena;
	size_t slots;
	size_t committed;
	size_t bookkeeping;
	unsigned int fail_in;
	bool starved;
	struct hmm_engine engine;
};

struct host *host_create(const struct hmm_config *config);
struct host *host_clone(struct host *from);

/* Empty the heap, keeping the pages that it has touched. */
void host_restart(struct host *host);

/* Aborts if the engine has leaked. */
void host_destroy(struct host *host);

#endif /* HMM_HOST_H */
