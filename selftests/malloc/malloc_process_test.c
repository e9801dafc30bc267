// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc through fork. */
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/time.h>

#include "preloaded.h"

static pid_t raw_fork(void)
{
	return syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0);
}

static uint64_t live_after_trim(void)
{
	own_heap();
	malloc_trim(0);
	return own_info().live.bytes;
}

MALLOC_TEST(neither_side_sees_the_others_writes)
{
	pid_t (*const forks[])(void) = { fork, _Fork, raw_fork };
	char *block = malloc(MiB), byte;
	int ends[2];

	ASSERT_EQ(0, pipe(ends));
	for (size_t i = 0; i < ARRAY_SIZE(forks); i++) {
		uint64_t before;
		pid_t child;

		memset(block, 1, MiB);
		before = live_after_trim();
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
		EXPECT_EQ(before, live_after_trim());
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
			require(i % 8 || malloc_works());
		}
	}
	return NULL;
}

MALLOC_TEST(the_child_has_the_heap_of_one_instant)
{
	pthread_t threads[2];

	first = calloc(1, MiB);
	last = first + MiB / 8 - 1;
	for (uintptr_t i = 0; i < 2; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, keep_busy, (void *)i));
	for (int i = 0; i < 15; i++) {
		pid_t child = fork();

		if (!child) {
			require(*first >= second && second >= *last && *last + 1 >= *first);
			churn(i, 100, 20, 9000);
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
MALLOC_TEST(the_child_does_not_unlock_the_parents_files)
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

MALLOC_TEST(fork_after_mprotect_and_with_handlers_that_allocate)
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

static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;

static void lock_library(void)
{
	pthread_mutex_lock(&library_lock);
}

static void unlock_library(void)
{
	pthread_mutex_unlock(&library_lock);
}

/* As early as any library could. */
static void register_handlers(void)
{
	pthread_atfork(lock_library, unlock_library, unlock_library);
}

static void (*const preinit)(void) __attribute__((section(".preinit_array"), used)) =
	register_handlers;

static void *allocate_under_library_lock(void *unused)
{
	while (!stop) {
		lock_library();
		usleep(1000);
		require(malloc_works());
		unlock_library();
		usleep(1000);
	}
	return NULL;
}

static void *allocate_under_stream_lock(void *file)
{
	while (!stop) {
		flockfile(file);
		usleep(1000);
		require(malloc_works());
		funlockfile(file);
		usleep(1000);
	}
	return NULL;
}

/* This waits for each stream while it holds the lock on their list. */
static void *flush_all(void *unused)
{
	while (!stop) {
		fflush(NULL);
		usleep(100);
	}
	return NULL;
}

MALLOC_TEST(fork_waits_for_threads_that_allocate_under_other_locks)
{
	void *(*const bodies[])(void *) = { allocate_under_library_lock, allocate_under_stream_lock,
					    flush_all };
	FILE *file = fopen("/dev/null", "w");
	pthread_t threads[ARRAY_SIZE(bodies)];

	/* A deadlock should not take the whole time-out. */
	alarm(120);
	for (size_t i = 0; i < ARRAY_SIZE(bodies); i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, bodies[i], file));
	for (int i = 0; i < 30; i++) {
		pid_t child = fork();

		if (!child)
			_exit(0);
		ASSERT_EQ(0, reap(child));
	}
	stop = true;
	for (size_t i = 0; i < ARRAY_SIZE(bodies); i++)
		pthread_join(threads[i], NULL);
}

static volatile sig_atomic_t forks_left, is_child;

static void arm(void)
{
	setitimer(ITIMER_REAL, &(struct itimerval){ .it_value.tv_usec = 1000 }, NULL);
}

/* The child returns into whichever call the signal has interrupted. */
static void fork_in_handler(int number)
{
	const int saved = errno;
	pid_t child = fork();

	is_child = !child;
	if (child) {
		require(!reap(child));
		if (--forks_left)
			arm();
	}
	errno = saved;
}

MALLOC_TEST(a_signal_handler_may_fork_in_the_middle_of_malloc)
{
	const uint64_t before = live_after_trim();

	signal(SIGALRM, fork_in_handler);
	forks_left = 40;
	arm();
	while (forks_left) {
		require(malloc_works());
		if (is_child)
			_exit(!malloc_works() || own_info().live.bytes > before + MiB);
	}
	EXPECT_EQ(before, live_after_trim());
}

MALLOC_TEST(a_child_shares_the_pages_and_copies_no_index_until_it_must)
{
	char *block = memset(malloc(16 * MiB), 1, 16 * MiB);
	const uint64_t parent = own_info().heap;
	pid_t child = fork();

	if (!child) {
		struct hmm_info info;

		require(!ioctl(heap_fd(), HMM_IOC_INFO, &info) && info.heap == parent);
		require(number_in("/proc/self/smaps_rollup", "Shared_Dirty:") * KiB >= 15 * MiB);
		free(block);
		_exit(own_info().heap == parent);
	}
	EXPECT_EQ(0, reap(child));
}

MALLOC_TEST(a_child_goes_on_when_its_index_cannot_be_copied)
{
	char *block = memset(malloc(MiB), 1, MiB);
	const uint64_t cap = set_cap(1);
	pid_t child;
	int status;

	child = fork();
	if (!child) {
		capture_errors();
		require(malloc_works() && all_bytes(block, 1, MiB));
		_exit(errors_with("goes on without the module") != 1);
	}
	status = reap(child);
	set_cap(cap);
	EXPECT_EQ(0, status);
}

MALLOC_TEST(vfork_and_posix_spawn_make_no_copy)
{
	char *const argv[] = { "true", NULL }, *const none[] = { NULL };
	struct hmm_config config = preset("classic");
	uint64_t before;
	pid_t child;

	own_heap();
	before = info_of(heap_with(&config)).heap;
	child = vfork();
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

static bool heap_exists(uint64_t id)
{
	char path[64];

	snprintf(path, sizeof(path), DEBUGFS "/heap-%llu", (unsigned long long)id);
	return !access(path, F_OK);
}

MALLOC_TEST(a_daemon_has_its_blocks_and_does_not_keep_its_parents_heap)
{
	uint64_t id;
	int ends[2];
	pid_t child;

	keep_blocks_in_the_heap();
	ASSERT_EQ(0, socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
	child = fork();
	if (!child) {
		char *block = memset(malloc(MiB), 7, MiB);
		struct hmm_info info;

		close(ends[0]);
		require(!ioctl(heap_fd(), HMM_IOC_INFO, &info) && heap_exists(info.heap));
		require(!daemon(0, 1) && malloc_works() && all_bytes(block, 7, MiB));
		require(write(ends[1], &info.heap, sizeof(id)) == sizeof(id));
		/* It lives until the test ends. */
		_exit(read(ends[1], &id, 1));
	}
	close(ends[1]);
	EXPECT_EQ(0, reap(child));
	ASSERT_EQ(sizeof(id), read(ends[0], &id, sizeof(id)));
	EXPECT_TRUE(eventually(!heap_exists(id)));
}
