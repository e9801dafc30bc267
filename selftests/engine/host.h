/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The engine's surroundings in user space. */
#ifndef HMM_HOST_H
#define HMM_HOST_H

#include "engine/engine.h"

/**
 * struct host - a heap
 * @env: each segment is its own malloc block, so that ASan guards it
 * @slots: entries in the table of segments
 * @committed: segments
 * @bookkeeping: bytes
 * @fail_in: that many allocations from now, one fails; 0 for never
 * @starved: all allocations fail
 * @engine: the allocator
 */
struct host {
	struct hmm_env env;
	size_t slots;
	size_t committed;
	size_t bookkeeping;
	unsigned int fail_in;
	bool starved;
	struct hmm_engine engine;
};

struct host *host_create(const struct hmm_config *config);
struct host *host_clone(const struct host *from);

/* Aborts if the engine has leaked. */
void host_destroy(struct host *host);

#endif /* HMM_HOST_H */
