// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc in programs that close its descriptor, give up rights, or filter its calls. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stddef.h>
#include <sys/mount.h>
#include <sys/syscall.h>

#include "preloaded.h"

#define ALONE "goes on without the module\n"

MALLOC_TEST(closing_everything_and_then_giving_up_root)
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

MALLOC_TEST(dup2_over_every_descriptor)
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

	require(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program));
}

/* Another heap's file is the worst case: the ioctl would succeed. */
MALLOC_TEST(no_ioctl_goes_to_a_file_that_has_taken_the_descriptor)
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

MALLOC_TEST(a_child_that_locks_itself_in_before_it_allocates_keeps_the_module)
{
	pid_t child = fork();

	if (!child) {
		closefrom(3);
		capture_errors();
		require(!chroot("/sys/kernel") && !setuid(65534));
		require(malloc_works() && !errors_with("\n"));
		_exit(own_info().peak_brk < 40 * MiB);
	}
	EXPECT_EQ(0, reap(child));
}

static void refuse_call(int number, int error)
{
	struct sock_filter filter[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog program = { ARRAY_SIZE(filter), filter };

	require(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program));
}

static void refuse_ioctl(void)
{
	refuse_call(SYS_ioctl, EPERM);
}

static void refuse_ioctl_as_if_short_of_memory(void)
{
	require(malloc_works());
	refuse_call(SYS_ioctl, ENOMEM);
}

static void let_ioctl_do_nothing(void)
{
	require(malloc_works());
	refuse_call(SYS_ioctl, 0);
}

static void refuse_lseek(void)
{
	refuse_call(SYS_lseek, EACCES);
}

static void allow_no_descriptors(void)
{
	require(!setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 3, 3 }));
}

static void lose_descriptor_and_device(void)
{
	require(!syscall(SYS_close, heap_fd()) && !chroot("/sys/kernel"));
}

MALLOC_TEST(a_program_that_loses_the_module_keeps_getting_memory)
{
	void (*const losses[])(void) = { refuse_ioctl, refuse_ioctl_as_if_short_of_memory,
					 let_ioctl_do_nothing, refuse_lseek, allow_no_descriptors,
					 lose_descriptor_and_device };

	for (size_t i = 0; i < ARRAY_SIZE(losses); i++) {
		char *block = memset(malloc(200 * KiB), 3, 200 * KiB);
		pid_t child = fork();

		if (!child) {
			capture_errors();
			losses[i]();
			block = realloc(block, 2 * MiB);
			churn(i, 500, 50, 100 * KiB);
			require(malloc_works() && all_bytes(block, 3, 200 * KiB));
			_exit(errors_with(ALONE) != 1 || errors_with("\n") != 1);
		}
		EXPECT_EQ(0, reap(child))
			TH_LOG("loss %zu", i);
	}
}

MALLOC_TEST(a_child_that_cannot_get_its_own_heap_leaves_its_parents_alone)
{
	uint64_t before;
	char *block;
	pid_t child;

	keep_blocks_in_the_heap();
	block = malloc(40 * MiB);
	before = own_info().live.bytes;
	child = fork();
	if (!child) {
		capture_errors();
		allow_no_descriptors();
		/* This asks the kernel, and has no way to fail. */
		require(mallinfo2().arena);
		free(block);
		malloc_trim(0);
		_exit(errors_with(ALONE) != 1);
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(before, own_info().live.bytes);
}

MALLOC_TEST(closefrom_works_where_close_range_is_refused)
{
	const int low = dup(STDOUT_FILENO), high = dup2(STDOUT_FILENO, heap_fd() + 1);

	refuse_call(SYS_close_range, EPERM);
	closefrom(low);
	EXPECT_EQ(-1, fcntl(low, F_GETFD));
	EXPECT_EQ(-1, fcntl(high, F_GETFD));
	EXPECT_LT(0, heap_fd());
}

static void *churn_a_little(void *unused)
{
	churn(7, 1000, 50, 9000);
	return NULL;
}

MALLOC_TEST(without_the_module_memory_is_still_used_again_and_given_back)
{
	static void *blocks[20000];
	size_t arena = 0;
	pid_t child;

	capture_errors();
	refuse_ioctl();
	/* Each round has another size, and leaves a few blocks behind in every chunk. */
	for (size_t size = 400; size > 200; size -= 32) {
		for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
			blocks[i] = malloc(size);
		arena = arena ?: mallinfo2().arena;
		EXPECT_LT(mallinfo2().arena, arena + 3 * MiB);
		for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
			if (i % 100)
				free(blocks[i]);
	}
	churn(1, 3000, 100, 300 * KiB);
	in_thread(churn_a_little, NULL);
	child = fork();
	if (!child)
		_exit(!malloc_works());
	EXPECT_EQ(0, reap(child));
	malloc_trim(0);
	EXPECT_LT(mallinfo2().arena, arena + 3 * MiB);
	EXPECT_EQ(1, errors_with("\n"));
}

static void *churn_and_wait(void *barrier)
{
	churn_a_little(NULL);
	pthread_barrier_wait(barrier);
	pthread_barrier_wait(barrier);
	return churn_a_little(NULL);
}

MALLOC_TEST(where_membarrier_is_refused_other_threads_keep_their_caches)
{
	pthread_barrier_t barrier;
	pthread_t thread;

	refuse_call(SYS_membarrier, EPERM);
	pthread_barrier_init(&barrier, NULL, 2);
	ASSERT_EQ(0, pthread_create(&thread, NULL, churn_and_wait, &barrier));
	pthread_barrier_wait(&barrier);
	malloc_trim(0);
	EXPECT_GT(own_info().live.blocks, 100);
	pthread_barrier_wait(&barrier);
	pthread_join(thread, NULL);
	malloc_trim(0);
	EXPECT_LT(own_info().live.blocks, 30);
}

MALLOC_TEST(a_program_that_is_started_in_a_sandbox_runs)
{
	static const int calls[] = { SYS_ioctl, SYS_madvise };

	for (size_t i = 0; i < ARRAY_SIZE(calls); i++) {
		pid_t child;

		capture_errors();
		child = fork();
		if (!child) {
			refuse_call(calls[i], EACCES);
			execl("./client", "client", "hold", "40", NULL);
			_exit(126);
		}
		EXPECT_EQ(0, reap(child));
		EXPECT_EQ(1, errors_with(ALONE));
	}
}

MALLOC_TEST(a_program_that_is_started_without_the_device_fails)
{
	pid_t child;

	capture_errors();
	child = fork();
	if (!child) {
		require(!unshare(CLONE_NEWNS) && !mount(NULL, "/dev", NULL, MS_PRIVATE, NULL));
		require(!mount("none", "/dev", "tmpfs", 0, NULL));
		execl("./client", "client", "hold", "1", NULL);
		_exit(126);
	}
	EXPECT_EQ(127, reap(child));
	EXPECT_EQ(1, errors_with("no heap: /dev/hmm not found"));
}

MALLOC_TEST(a_mapping_in_the_heaps_way_is_left_alone)
{
	char *wanted = (char *)roundup((uintptr_t)malloc(1) + 3 * MiB, MiB);
	char *own = mmap(wanted, MiB, PROT_READ | PROT_WRITE,
			 MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0);

	ASSERT_EQ(wanted, own);
	memset(own, 9, MiB);
	capture_errors();
	for (int i = 0; i < 300; i++)
		memset(malloc(20000), 1, 20000);
	EXPECT_TRUE(malloc_works());
	malloc_trim(0);
	EXPECT_EQ(1, errors_with(ALONE));
	EXPECT_TRUE(all_bytes(own, 9, MiB));
}
