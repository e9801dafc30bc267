/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The thread that samples the memory of every image in a full recording. */
#ifndef HMMCTL_RECORD_SAMPLER_H
#define HMMCTL_RECORD_SAMPLER_H

#include "log.h"
#include "samples.h"

struct sampler *sampler_start(const struct log *log, struct samples *samples);

/* Take a last sample of the images that still run, and free @sampler. */
void sampler_stop(struct sampler *sampler);

#endif /* HMMCTL_RECORD_SAMPLER_H */
