/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Shared by the benchmark's programs.  Each prints lines of NAME, a tab, VALUE, a tab, UNIT. */
#ifndef HMM_BENCH_MEASURE_H
#define HMM_BENCH_MEASURE_H

#include <stdint.h>
#include <stdio.h>
#include <time.h>

#include "peers.h"

struct workload {
	char name[32];
	struct bench_op *ops;
	uint32_t count;
};

/* Exits on an error. */
struct workload workload_load(const char *path);

/* Under --icount, nanoseconds are instructions. */
static inline uint64_t now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000ULL + time.tv_nsec;
}

static inline double least(double a, double b)
{
	return a && a < b ? a : b;
}

static inline void figure(const char *group, const char *name, double value, const char *unit)
{
	printf("%s:%s\t%.3f\t%s\n", group, name, value, unit);
	fflush(stdout);
}

#endif /* HMM_BENCH_MEASURE_H */
