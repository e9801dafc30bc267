/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* From a log of addresses to traces of ids. */
#ifndef HMMCTL_RECORD_CONVERT_H
#define HMMCTL_RECORD_CONVERT_H

#include <stdio.h>

#include "samples.h"
#include "stacks.h"

/**
 * struct material - what a run leaves, to make traces from
 * @log: the events
 * @samples: of a full recording; otherwise NULL
 * @stacks: likewise
 */
struct material {
	struct log log;
	struct samples *samples;
	struct stacks *stacks;
};

/**
 * struct conversion - one process, whose trace has been measured and can be written
 * @material: where its events are
 * @first: its first image
 * @inherited: the blocks that its parent had at the fork, or NULL
 * @ids: that the trace uses
 * @ops: in the trace
 * @peak: of its live bytes
 * @strays: calls that show that another call was not seen, such as a free of an unknown block
 * @aligned: bytes in, and perhaps before, the blocks that have asked for more than usual alignment
 * @threaded: bytes that other threads than the first have allocated
 */
struct conversion {
	const struct material *material;
	const struct image *first;
	const struct blocks *inherited;
	uint64_t ids;
	uint64_t ops;
	uint64_t peak;
	uint64_t strays;
	uint64_t aligned;
	uint64_t threaded;
};

typedef void conversion_fn(struct conversion *conversion, void *context);

/* Call @each for every process. */
void convert_all(const struct material *material, conversion_fn *each, void *context);

/*
 * Only from within @each.  A full recording is written in format 2.  Its figures are
 * complete only after this; before, @conversion->ops just shows whether there are any.
 */
void convert_write(struct conversion *conversion, FILE *out);

/* The last program that the process ran. */
const char *convert_program(const struct conversion *conversion);

#endif /* HMMCTL_RECORD_CONVERT_H */
