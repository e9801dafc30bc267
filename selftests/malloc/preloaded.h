/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The main() of a test that runs itself again under hmmctl run, and a look at its own heap. */
#ifndef HMM_TEST_PRELOADED_H
#define HMM_TEST_PRELOADED_H

#include "kselftest_harness.h"
#include "util.h"

static inline bool in_heap(const void *ptr)
{
	char *maps = read_text("/proc/self/maps"), *rest = maps, *line;
	bool found = false;

	while ((line = strsep(&rest, "\n")))
		if (strstr(line, "[hmm]") && (uintptr_t)ptr >= strtoul(line, &line, 16))
			found |= (uintptr_t)ptr < strtoul(line + 1, NULL, 16);
	free(maps);
	return found;
}

/* A read-only client of it; the first call makes it. */
static inline struct hmm *own_heap(void)
{
	static struct hmm *heap;
	static pid_t pid;

	if (pid != getpid()) {
		struct hmm_reopen_args args = { .address = (uintptr_t)malloc(1) };
		struct hmm_file_args flags = { .flags = HMM_FILE_READ_ONLY };
		int device = open(HMM_DEVICE, O_RDWR), own = ioctl(device, HMM_IOC_REOPEN, &args);

		require(!hmm_from_fd(ioctl(own, HMM_IOC_JOIN, &flags), &heap));
		close(own);
		close(device);
		pid = getpid();
	}
	return heap;
}

static inline struct hmm_info own_info(void)
{
	return info_of(own_heap());
}

int main(int argc, char **argv)
{
	if (access(HMM_DEVICE, R_OK | W_OK))
		ksft_exit_skip("%s\n", hmm_strerror(-errno));
	if (strstr(getenv("LD_PRELOAD") ?: "", "libhmm-malloc"))
		return test_harness_run(argc, argv);
	execlp("hmmctl", "hmmctl", "run", "--", argv[0], argv[1], argc > 1 ? argv[2] : NULL, NULL);
	ksft_exit_fail_msg("cannot run hmmctl\n");
}

#endif /* HMM_TEST_PRELOADED_H */
