// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc through fork, and in programs that close its descriptor. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <spawn.h>
#include <stdatomic.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "preloaded.h"

FIXTURE(process) {};
FIXTURE_SETUP(process) {}
FIXTURE_TEARDOWN(process) {}

#define PROCESS_TEST(name) TEST_F_TIMEOUT(process, name, 1200)

/* Too large for a cache, so the kernel is asked. */
static bool malloc_works(void)
{
	void *block = malloc(100 * KiB);

	if (block)
		memset(block, 1, 100 * KiB);
	free(block);
	return block;
}

static pid_t raw_fork(void)
{
	return syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
}

PROCESS_TEST(neither_side_sees_the_others_writes)
{
	pid_t (*const forks[])(void) = { fork, _Fork, raw_fork };
	char *block = malloc(MiB), byte;
	int ends[2];

	ASSERT_EQ(0, pipe(ends));
	for (size_t i = 0; i < ARRAY_SIZE(forks); i++) {
		uint64_t before = charged();
		pid_t child;

		memset(block, 1, MiB);
		child = forks[i]();
		if (!child) {
			require(read(ends[0], &byte, 1) == 1 && all_bytes(block, 1, MiB));
			memset(block, 3, MiB);
			if (!forks[i]()) {
				require(all_bytes(block, 3, MiB));
				free(block);
				_exit(!malloc_works());
			}
			require(wait(&ends[0]) > 0 && !ends[0] && malloc_works());
			_exit(!all_bytes(block, 3, MiB));
		}
		memset(block, 2, MiB);
		ASSERT_EQ(1, write(ends[1], "", 1));
		EXPECT_EQ(0, reap(child));
		EXPECT_TRUE(all_bytes(block, 2, MiB));
		EXPECT_TRUE(charged_settles_at(before));
	}
}

static atomic_bool stop;

/* Always first >= second >= first - 1, with one in the heap and one outside it. */
static volatile uint64_t *first, second, *last;

static void *keep_busy(void *counts)
{
	for (size_t i = 0; !stop; i++) {
		if (counts) {
			++*first;
			++second;
			++*last;
		} else {
			char *block = memset(malloc(1 + i % 3000), 9, 1 + i % 3000);

			require(all_bytes(block, 9, 1 + i % 3000));
			free(block);
		}
	}
	return NULL;
}

PROCESS_TEST(the_child_has_the_heap_of_one_instant)
{
	pthread_t threads[2];

	first = calloc(1, MiB);
	last = first + MiB / 8 - 1;
	for (uintptr_t i = 0; i < 2; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, keep_busy, (void *)i));
	for (int i = 0; i < 30; i++) {
		pid_t child = fork();

		if (!child) {
			require(*first >= second && second >= *last && *last + 1 >= *first);
			_exit(!malloc_works() || damaged_tags(own_heap()));
		}
		ASSERT_EQ(0, reap(child));
	}
	stop = true;
	for (int i = 0; i < 2; i++)
		pthread_join(threads[i], NULL);
}

static void *try_lock(void *file)
{
	return ftrylockfile(file) ? NULL : file;
}

/* In a threaded program, glibc resets each FILE's lock in the child before any handler runs. */
PROCESS_TEST(the_child_does_not_unlock_the_parents_files)
{
	FILE *file = fopen("/dev/null", "w");
	pthread_t thread;
	void *got;
	pid_t child;

	flockfile(file);
	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(0, pthread_create(&thread, NULL, try_lock, file));
		pthread_join(thread, &got);
		EXPECT_EQ(NULL, got);
		child = fork();
		if (!child)
			_exit(0);
		EXPECT_EQ(0, reap(child));
	}
}

static void allocate_in_handler(void)
{
	require(malloc_works());
}

PROCESS_TEST(fork_after_mprotect_and_with_handlers_that_allocate)
{
	const size_t page = getpagesize();
	char *pages = memset(valloc(3 * page), 1, 3 * page);
	pid_t child;

	pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
	ASSERT_EQ(0, mprotect(pages + page, page, PROT_READ));
	child = fork();
	if (!child) {
		require(all_bytes(pages, 1, 3 * page));
		pages[0] = 2;
		pages[2 * page] = 2;
		_exit(touch(pages + page, true));
	}
	EXPECT_EQ(SIGSEGV, reap(child));
	EXPECT_TRUE(all_bytes(pages, 1, 3 * page));
}

PROCESS_TEST(fork_fails_when_the_heap_cannot_be_copied)
{
	char *block = memset(malloc(8 * MiB), 1, 8 * MiB), *cap = read_text(CAP), low[32];
	pid_t child;
	int error;

	snprintf(low, sizeof(low), "%llu", charged() + 4 * MiB);
	ASSERT_TRUE(write_text(CAP, low));
	child = fork();
	if (!child)
		_exit(0);
	error = errno;
	ASSERT_TRUE(write_text(CAP, cap));
	EXPECT_EQ(-1, child);
	EXPECT_EQ(ENOMEM, error);
	EXPECT_EQ(-1, wait(NULL));
	EXPECT_TRUE(all_bytes(block, 1, 8 * MiB));
}

PROCESS_TEST(vfork_and_posix_spawn_make_no_copy)
{
	char *const argv[] = { "true", NULL }, *const none[] = { NULL };
	struct hmm_config config = preset("classic");
	uint64_t before = info_of(heap_with(&config)).heap;
	pid_t child = vfork();

	if (!child) {
		closefrom(3);
		_exit(0);
	}
	EXPECT_EQ(0, reap(child));
	ASSERT_EQ(0, posix_spawnp(&child, "true", NULL, NULL, argv, none));
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(before + 1, info_of(heap_with(&config)).heap);
	EXPECT_TRUE(malloc_works());
}

PROCESS_TEST(a_daemon_does_not_keep_its_parents_heap)
{
	uint64_t before = charged();
	int ends[2];
	pid_t child;
	char byte;

	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	child = fork();
	if (!child) {
		void *big = malloc(32 * MiB);

		close(ends[0]);
		if (!fork()) {
			free(big);
			/* It lives until the test ends. */
			require(write(ends[1], "", 1) == 1 && !read(ends[1], &byte, 1));
		}
		_exit(0);
	}
	EXPECT_EQ(0, reap(child));
	ASSERT_EQ(1, read(ends[0], &byte, 1));
	for (int tries = 0; tries < 1000 && charged() > before + 8 * MiB; tries++)
		usleep(10000);
	EXPECT_LT(charged(), before + 8 * MiB);
}

static int heap_fd(void)
{
	for (int fd = 3; fd < 2000; fd++)
		if (!ioctl(fd, HMM_IOC_INFO, &(struct hmm_info){}))
			return fd;
	return -1;
}

PROCESS_TEST(closing_everything_and_then_giving_up_root)
{
	closefrom(3);
	close_range(3, ~0U, 0);
	for (int fd = 3; fd < 1024; fd++)
		close(fd);
	ASSERT_EQ(0, setuid(65534));
	for (int i = 0; i < 3; i++)
		ASSERT_LE(0, dup2(STDOUT_FILENO, heap_fd()));
	EXPECT_TRUE(malloc_works());
}

PROCESS_TEST(dup2_over_every_descriptor)
{
	struct rlimit files = { 200, 400 };

	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &files));
	syscall(SYS_close_range, 3, ~0U, 0);
	for (int fd = 3; fd < 200; fd++) {
		ASSERT_EQ(fd, dup2(STDOUT_FILENO, fd));
		ASSERT_TRUE(malloc_works());
	}
	getrlimit(RLIMIT_NOFILE, &files);
	EXPECT_EQ(200, files.rlim_cur);
}

/* From now on, an ioctl on @fd kills the process. */
static void forbid_ioctls_on(int fd)
{
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ioctl, 0, 3),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[0])),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, fd, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(filter), filter };

	require(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) || errno == EINVAL);
}

/* Another heap's file is the worst case: the ioctl would succeed. */
PROCESS_TEST(no_ioctl_goes_to_a_file_that_has_taken_the_descriptor)
{
	char *block = memset(malloc(MiB), 5, MiB);
	int fd = heap_fd();
	struct hmm *other = new_heap("classic"), *witness = join(other, 0);

	ASSERT_EQ(fd, syscall(SYS_dup3, hmm_fd(other), fd, 0));
	forbid_ioctls_on(fd);
	EXPECT_TRUE(malloc_works());
	EXPECT_TRUE(all_bytes(block, 5, MiB));
	EXPECT_EQ(0, info_of(witness).allocs);
	EXPECT_EQ(0, close(fd));
}
