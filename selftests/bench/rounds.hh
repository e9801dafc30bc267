// SPDX-License-Identifier: GPL-2.0 OR MIT
/* What the benchmarks of messages share. */
#ifndef HMM_BENCH_ROUNDS_HH
#define HMM_BENCH_ROUNDS_HH

#include <signal.h>
#include <vector>

extern "C" {
#include "measure.h"
#include "util.h"
}

const size_t PAGE = 4096;

inline void write_pages(void *block, size_t size)
{
	for (size_t at = 0; at < size; at += PAGE)
		static_cast<volatile char *>(block)[at] = 1;
}

inline void read_pages(const void *block, size_t size)
{
	char all = 1;

	for (size_t at = 0; at < size; at += PAGE)
		all &= static_cast<const volatile char *>(block)[at];
	require(all);
}

/* Instructions for one call of @round, while @readers processes each run @serve for ever. */
template <typename Round, typename Serve>
double cost(int rounds, int readers, Round round, Serve serve)
{
	std::vector<pid_t> children;
	double best = 0;

	for (int i = 0; i < readers; i++)
		children.push_back(in_child(for (;;) serve(i)));
	for (int pass = 0; pass < 5; pass++) {
		uint64_t start = now();

		for (int i = 0; i < rounds; i++)
			round();
		best = least(best, static_cast<double>(now() - start) / rounds);
	}
	for (pid_t child : children) {
		kill(child, SIGKILL);
		require(reap(child) == 128 + SIGKILL);
	}
	return best;
}

#endif /* HMM_BENCH_ROUNDS_HH */
