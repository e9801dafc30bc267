// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * spend LIBRARY COMMAND...: run COMMAND with LIBRARY, which may be empty, preloaded.
 * Descriptor 3 gets its milliseconds of CPU time and its peak resident MiB.  The
 * clock would not do, as it jumps whenever the guest waits for the host's files.
 */
#include <sys/resource.h>

#include "util.h"

static double milliseconds(struct timeval time)
{
	return time.tv_sec * 1e3 + time.tv_usec / 1e3;
}

int main(int argc, char **argv)
{
	struct rusage used;
	pid_t child;
	int status;

	require(argc > 2);
	child = fork();
	if (!child) {
		close(3);
		if (*argv[1])
			setenv("LD_PRELOAD", argv[1], 1);
		execvp(argv[2], argv + 2);
		_exit(127);
	}
	status = reap(child);
	require(!getrusage(RUSAGE_CHILDREN, &used));
	dprintf(3, "%.3f %.3f\n", milliseconds(used.ru_utime) + milliseconds(used.ru_stime),
		used.ru_maxrss / 1024.0);
	return status;
}
