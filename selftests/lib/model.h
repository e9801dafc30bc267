/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The heap rules as a textbook would code them: one list, walked from its head.
 * It shares nothing with the engine, which must agree with it on every offset.
 */
#ifndef HMM_TEST_MODEL_H
#define HMM_TEST_MODEL_H

#include <stdbool.h>
#include <stdint.h>

#include "hmm_ioctl.h"

/* In bytes, tags included.  A size of 0 is null. */
struct span {
	uint64_t start;
	uint64_t size;
};

struct model_node {
	struct span span;
	struct model_node *next;
};

struct model {
	struct hmm_config config;
	uint64_t header, footer, smallest, base;
	uint64_t brk, rover;
	struct model_node *head;
};

void model_init(struct model *m, const struct hmm_config *config);
void model_destroy(struct model *m);
struct span model_alloc(struct model *m, uint64_t request, uint64_t align);
void model_free(struct model *m, struct span block);
struct span model_realloc(struct model *m, struct span block, uint64_t request);
void model_trim(struct model *m);

static inline uint64_t model_payload(const struct model *m, struct span block)
{
	return block.size ? block.start + m->header : 0;
}

static inline uint64_t model_usable(const struct model *m, struct span block)
{
	return block.size ? block.size - m->header - m->footer : 0;
}

#endif /* HMM_TEST_MODEL_H */
