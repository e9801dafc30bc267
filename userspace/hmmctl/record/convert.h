/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* From a log of addresses to malloc-lab traces of ids. */
#ifndef HMMCTL_RECORD_CONVERT_H
#define HMMCTL_RECORD_CONVERT_H

#include <stdio.h>

#include "log.h"

/**
 * struct conversion - one process, whose trace has been measured and can be written
 * @log: where its events are
 * @first: its first image
 * @inherited: the blocks that its parent had at the fork, or NULL
 * @ids: that the trace uses
 * @ops: in the trace
 * @peak: of its live bytes
 * @strays: calls that show that another call was not seen, such as a free of an unknown block
 */
struct conversion {
	const struct log *log;
	const struct image *first;
	const struct blocks *inherited;
	uint64_t ids;
	uint64_t ops;
	uint64_t peak;
	uint64_t strays;
};

typedef void conversion_fn(const struct conversion *conversion, void *context);

/* Call @each for every process in @log. */
void convert_all(const struct log *log, conversion_fn *each, void *context);

/* Only from within @each. */
void convert_write(const struct conversion *conversion, FILE *out);

#endif /* HMMCTL_RECORD_CONVERT_H */
