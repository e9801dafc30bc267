/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Traces whose name ends in .gz, .xz, .zst or .bz2 go through that compressor. */
#ifndef HMMCTL_RECORD_COMPRESS_H
#define HMMCTL_RECORD_COMPRESS_H

#include "convert.h"
#include "output.h"

struct compressor;

/* The one that @path asks for, or NULL.  If that is not installed, this says so and exits. */
const struct compressor *compressor_for(const char *path);

/* Write the trace of @process to @output, and commit that.  False on a reported error. */
bool compress_and_commit(const struct compressor *compressor, struct conversion *process,
			 struct output *output);

#endif /* HMMCTL_RECORD_COMPRESS_H */
