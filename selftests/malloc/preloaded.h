/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The main() of a test that runs itself again under hmmctl run, and what such tests share. */
#ifndef HMM_TEST_PRELOADED_H
#define HMM_TEST_PRELOADED_H

#include <pthread.h>
#include <sys/prctl.h>
#include <sys/resource.h>

#include "churn.h"
#include "kselftest_harness.h"
#include "util.h"

FIXTURE(malloc) {};
FIXTURE_SETUP(malloc) {}
FIXTURE_TEARDOWN(malloc) {}

/* Long enough for an emulated kernel with KASAN and lockdep. */
#define MALLOC_TEST(name) TEST_F_TIMEOUT(malloc, name, 1200)

/* The library's descriptor, the only one of a heap that has a position. */
static inline int heap_fd(void)
{
	for (int fd = 1100; fd > STDERR_FILENO; fd--)
		if (lseek(fd, 0, SEEK_CUR) > 0 && !ioctl(fd, HMM_IOC_INFO, &(struct hmm_info){}))
			return fd;
	return -1;
}

/* A read-only client of the process's heap; the first call makes it. */
static inline struct hmm *own_heap(void)
{
	static struct hmm *heap;
	static pid_t pid;

	if (pid != getpid()) {
		struct hmm_file_args flags = { .flags = HMM_FILE_READ_ONLY };

		/* This needs the kernel, so a forked child gets a heap of its own. */
		mallinfo2();
		require(!hmm_from_fd(ioctl(heap_fd(), HMM_IOC_JOIN, &flags), &heap));
		pid = getpid();
	}
	return heap;
}

static inline struct hmm_info own_info(void)
{
	return info_of(own_heap());
}

/* From now on, no block gets a mapping of its own. */
static inline void keep_blocks_in_the_heap(void)
{
	require(mallopt(M_MMAP_MAX, 0));
}

/* Too large for a cache, and kept in the heap, so the kernel is asked each time. */
static inline bool malloc_works(void)
{
	char *block;

	keep_blocks_in_the_heap();
	block = malloc(40 * MiB);
	if (block)
		block[0] = block[40 * MiB - 1] = 1;
	free(block);
	return block;
}

/* Without huge pages, into which the kernel gathers sparse memory whenever it likes. */
static inline uint64_t resident(void)
{
	require(!prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	return number_in("/proc/self/smaps_rollup", "Anonymous:") * KiB;
}

static inline char *touched(size_t size)
{
	char *block = malloc(size);

	require(block);
	for (size_t at = 0; at < size; at += 4 * KiB)
		block[at] = 1;
	return block;
}

static inline long page_faults(void)
{
	struct rusage used;

	getrusage(RUSAGE_SELF, &used);
	return used.ru_minflt;
}

/* A line of /proc/self/status, in bytes. */
static inline uint64_t status_bytes(const char *key)
{
	return number_in("/proc/self/status", key) * KiB;
}

static inline void in_thread(void *(*function)(void *), void *arg)
{
	pthread_t thread;

	require(!pthread_create(&thread, NULL, function, arg) && !pthread_join(thread, NULL));
}

static int captured, real_stderr;

static inline void capture_errors(void)
{
	captured = memfd_create("errors", 0);
	real_stderr = dup(STDERR_FILENO);
	require(dup2(captured, STDERR_FILENO) >= 0);
}

/* Ends the capture, and returns how many times @text was in it. */
static inline int errors_with(const char *text)
{
	static char errors[8192];
	ssize_t length = pread(captured, errors, sizeof(errors) - 1, 0);
	int count = 0;

	dup2(real_stderr, STDERR_FILENO);
	require(length >= 0);
	errors[length] = '\0';
	for (const char *at = errors; (at = strstr(at, text)); at++)
		count++;
	return count;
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
