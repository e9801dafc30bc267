// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mallocs NAME: a small malloc and free, and a fork, on whichever allocator the process has. */
#include <sys/wait.h>

#include "measure.h"
#include "util.h"

static double time_pair(void)
{
	double best = 0;

	for (int round = 0; round < 10; round++) {
		uint64_t start = now();

		for (int i = 0; i < 20000; i++)
			free(malloc(16 + i % 8 * 24));
		best = least(best, (now() - start) / 20000.0);
	}
	return best;
}

/* Until the child has ended, and the parent has written to its heap again. */
static double time_fork(size_t size)
{
	char *block = malloc(size);
	double best = 0;

	memset(block, 1, size);
	for (int round = 0; round < 3; round++) {
		uint64_t start = now();
		pid_t child = fork();

		if (!child)
			_exit(0);
		require(!reap(child));
		for (size_t i = 0; i < size; i += 4096)
			block[i] = round;
		best = least(best, now() - start);
	}
	free(block);
	return best;
}

int main(int argc, char **argv)
{
	require(argc == 2);
	figure("malloc-pair", argv[1], time_pair(), "instructions");
	figure("fork-64KiB", argv[1], time_fork(64 * KiB), "instructions");
	figure("fork-1MiB", argv[1], time_fork(MiB), "instructions");
	figure("fork-16MiB", argv[1], time_fork(16 * MiB), "instructions");
	figure("fork-128MiB", argv[1], time_fork(128 * MiB), "instructions");
	return 0;
}
