// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc's memory: what is resident, what goes back, and resource limits. */
#include <linux/io_uring.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "preloaded.h"

MALLOC_TEST(only_what_is_touched_is_resident)
{
	uint64_t before = resident(), kernel;
	pid_t child;

	own_heap();
	kernel = charged();
	for (int i = 0; i < 8; i++) {
		char *block;

		if (i == 4)
			keep_blocks_in_the_heap();
		block = i % 2 ? malloc(50 * MiB) : calloc(50, MiB);
		ASSERT_NE(NULL, block);
		block[0] = 1;
	}
	EXPECT_LT(resident(), before + 64 * getpagesize());
	EXPECT_LT(charged(), kernel + 2 * MiB);
	child = fork();
	if (!child)
		_exit(!malloc_works());
	EXPECT_EQ(0, reap(child));

	before = resident();
	touched(16 * MiB);
	EXPECT_GT(resident(), before + 15 * MiB);
}

MALLOC_TEST(headers_bring_in_no_huge_pages)
{
	uint64_t before;

	if (access("/sys/kernel/mm/transparent_hugepage", F_OK))
		SKIP(return, "the kernel has no transparent huge pages");
	keep_blocks_in_the_heap();
	before = number_in("/proc/vmstat", "thp_fault_alloc ");
	for (int i = 0; i < 10; i++)
		ASSERT_NE(NULL, malloc(70 * MiB));
	/* A block may happen to end just where a huge page does. */
	EXPECT_LE(number_in("/proc/vmstat", "thp_fault_alloc "), before + 2);
}

MALLOC_TEST(the_top_pad_is_mapped_ahead)
{
	const size_t before = mallinfo2().arena;

	keep_blocks_in_the_heap();
	ASSERT_EQ(1, mallopt(M_TOP_PAD, 8 * MiB));
	ASSERT_NE(NULL, malloc(2 * MiB));
	EXPECT_EQ(10, (mallinfo2().arena - before + MiB / 2) / MiB);
}

MALLOC_TEST(calloc_clears_used_memory_and_leaves_new_memory_alone)
{
	const uint64_t before = resident();
	const size_t size = 136 * KiB, whole = 928 * KiB;
	static char *blocks[100];

	keep_blocks_in_the_heap();
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = calloc(1, size);
	EXPECT_LT(resident(), before + 3 * ARRAY_SIZE(blocks) * getpagesize());

	/* Used and released chunks by turns, under a block that ends where the next starts. */
	for (size_t i = 10; i < 17; i++) {
		memset(blocks[i], 1, size);
		if (i % 3 != 1)
			free(blocks[i]);
	}
	malloc_trim(0);
	for (size_t i = 10; i < 17; i += 3)
		free(blocks[i]);
	/* Growth past the ceiling sends those to the kernel, and leaves their memory as it is. */
	ASSERT_NE(NULL, malloc(8 * MiB));
	ASSERT_EQ(blocks[10], calloc(1, whole));
	EXPECT_TRUE(all_bytes(blocks[10], 0, whole));
	capture_errors();
	free(blocks[17]);
	EXPECT_EQ(0, errors_with("\n"));
}

/* Each time with a block above that holds the break up. */
MALLOC_TEST(freed_memory_goes_back_to_the_system)
{
	static const size_t sizes[] = { 24 * MiB, 4 * MiB, 100 * KiB, 1000 };
	static char *blocks[24 * MiB / 1000];

	keep_blocks_in_the_heap();
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		const uint64_t before = resident(), mapped = status_bytes("VmData:");
		const size_t count = 24 * MiB / sizes[i];
		void *pin;

		for (size_t j = 0; j < count; j++)
			blocks[j] = touched(sizes[i]);
		pin = malloc(200 * KiB);
		for (size_t j = 0; j < count; j++)
			free(blocks[j]);
		EXPECT_GT(own_info().brk, 24 * MiB);
		EXPECT_LT(resident(), before + 3 * MiB);
		free(pin);
		malloc_trim(0);
		EXPECT_LT(status_bytes("VmData:"), mapped + 2 * MiB);
	}
}

/* Each block holds its own index.  7919 is a prime, so its multiples visit them all. */
MALLOC_TEST(blocks_that_are_freed_in_any_order_go_back)
{
	static size_t *blocks[100000];
	const size_t count = ARRAY_SIZE(blocks);
	uint64_t before, live;

	memset(blocks, 0, sizeof(blocks));
	before = resident();
	live = own_info().live.blocks;
	for (size_t i = 0; i < count; i++) {
		blocks[i] = malloc(40 + i % 3 * 60);
		*blocks[i] = i;
	}
	for (size_t n = 0; n < count; n++) {
		const size_t i = n * 7919 % count;

		ASSERT_EQ(i, *blocks[i]);
		free(blocks[i]);
	}
	EXPECT_LT(own_info().live.blocks, live + count / 20);
	malloc_trim(0);
	EXPECT_LT(own_info().live.blocks, live + 20);
	EXPECT_LT(resident(), before + MiB);
}

MALLOC_TEST(a_block_that_is_used_again_and_again_keeps_its_pages)
{
	long before = 0;

	for (int i = 0; i < 10; i++) {
		if (i == 3)
			before = page_faults();
		free(touched(MiB));
	}
	EXPECT_LT(page_faults(), before + 10);
}

MALLOC_TEST(trim_keeps_its_pad_and_finds_pages_between_blocks)
{
	const size_t size = 3 * getpagesize();
	static char *blocks[400];
	uint64_t before;

	mallopt(M_TRIM_THRESHOLD, -1);
	keep_blocks_in_the_heap();
	malloc_trim(0);
	free(touched(40 * MiB));
	EXPECT_GT(mallinfo2().keepcost, 39 * MiB);
	EXPECT_EQ(1, malloc_trim(4 * MiB));
	EXPECT_EQ(4, (mallinfo2().keepcost + MiB / 2) / MiB);
	EXPECT_EQ(1, malloc_trim(0));
	EXPECT_EQ(0, mallinfo2().keepcost);
	EXPECT_EQ(0, malloc_trim(0));

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = memset(malloc(size), 5, size);
	before = resident();
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i += 2)
		free(blocks[i]);
	EXPECT_EQ(1, malloc_trim(0));
	EXPECT_LT(resident(), before - ARRAY_SIZE(blocks) / 2 * getpagesize());
	for (size_t i = 1; i < ARRAY_SIZE(blocks); i += 2)
		ASSERT_TRUE(all_bytes(blocks[i], 5, size));
}

#define WAVE_BLOCKS 300

/* 15 MB, in a heap whose top stays where it is if @pinned. */
static void wave(bool pinned)
{
	static void *blocks[WAVE_BLOCKS];

	for (size_t i = 0; i < WAVE_BLOCKS; i++)
		blocks[i] = touched(50000);
	require(!pinned || malloc(100000));
	for (size_t i = 0; i < WAVE_BLOCKS; i++)
		free(blocks[i]);
}

MALLOC_TEST(freed_large_blocks_raise_no_allowance)
{
	const uint64_t before = resident();
	void *blocks[30];

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = malloc(MiB);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		free(blocks[i]);
	wave(false);
	EXPECT_LT(resident(), before + 3 * MiB);
}

MALLOC_TEST(the_trim_threshold_holds_against_a_large_block)
{
	const uint64_t before = resident();

	mallopt(M_TRIM_THRESHOLD, -1);
	wave(false);
	free(malloc(40 * MiB));
	EXPECT_GT(resident(), before + 14 * MiB);
}

MALLOC_TEST(trim_finds_memory_that_was_locked_when_it_was_freed)
{
	const uint64_t before = resident();
	/* The compiler must not know that this is a block of only 16 bytes. */
	const char *volatile bottom = touched(16);

	ASSERT_EQ(0, mlockall(MCL_FUTURE));
	wave(true);
	ASSERT_EQ(0, munlockall());
	ASSERT_EQ(0, mlock(bottom + MiB, 1));
	EXPECT_GT(resident(), before + 14 * MiB);
	malloc_trim(0);
	EXPECT_LT(resident(), before + 3 * MiB);
}

MALLOC_TEST(trim_finds_the_pages_before_a_block_that_starts_a_chunk)
{
	static void *aligned[200], *small[12000];
	const uint64_t before = resident();

	for (size_t i = 0; i < ARRAY_SIZE(aligned); i++)
		aligned[i] = memalign(64 * KiB, 100);
	for (size_t i = 0; i < ARRAY_SIZE(small); i++)
		small[i] = touched(1000);
	for (size_t i = 0; i < ARRAY_SIZE(small); i++)
		free(small[i]);
	for (size_t i = 0; i < ARRAY_SIZE(aligned); i += 2)
		free(aligned[i]);
	malloc_trim(0);
	EXPECT_LT(resident(), before + MiB + ARRAY_SIZE(aligned) * getpagesize());
}

/* The blocks of each phase are freed in no order, and those of the next are longer. */
MALLOC_TEST(one_phase_makes_room_for_the_next)
{
	static void *blocks[8 * MiB / 112];
	size_t first = 0;

	for (size_t size = 112; size < 100 * KiB; size *= 4) {
		const size_t count = 8 * MiB / size;

		for (size_t i = 0; i < count; i++)
			blocks[i] = malloc(size - 8);
		first = first ?: mallinfo2().arena;
		EXPECT_LT(mallinfo2().arena, first + first / 6 + 2 * MiB);
		for (size_t i = 0; i < count; i++)
			free(blocks[i * 7919 % count]);
	}
}

MALLOC_TEST(cached_memory_makes_room_for_a_large_block)
{
	static void *blocks[4000];
	const uint64_t before = resident();

	for (int wave = 0; wave < 3; wave++) {
		for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
			blocks[i] = touched(4000);
		for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
			free(blocks[i]);
	}
	EXPECT_GT(resident(), before + 12 * MiB);
	touched(16 * MiB);
	EXPECT_LT(resident(), before + 19 * MiB);
}

static void *allocate_in_thread(void *unused)
{
	churn(0, 100, 10, 9000);
	return NULL;
}

/* Fills the limit with blocks of @size, frees them, and returns their bytes. */
static size_t fill(size_t size)
{
	void **last = NULL, **block;
	size_t total = 0;

	errno = 0;
	for (; !posix_memalign((void **)&block, 16, size); last = block) {
		*block = last;
		total += size;
	}
	require(errno == ENOMEM);
	for (; last; last = block) {
		block = *last;
		free(last);
	}
	return total;
}

MALLOC_TEST(a_lowered_limit_is_all_there_for_the_program)
{
	static const struct {
		int resource;
		const char *used;
	} limits[] = { { RLIMIT_AS, "VmSize:" }, { RLIMIT_DATA, "VmData:" } };

	for (size_t i = 0; i < ARRAY_SIZE(limits); i++) {
		const uint64_t most = status_bytes(limits[i].used) + 24 * MiB;
		pid_t child = fork();

		if (!child) {
			require(!setrlimit(limits[i].resource, &(struct rlimit){ most, most }));
			require(!malloc(60 * GiB) && fill(MiB) >= 22 * MiB);
			require(fill(8000) >= 21 * MiB && fill(20 * MiB));
			in_thread(allocate_in_thread, NULL);
			child = fork();
			_exit(child ? reap(child) : !malloc(MiB));
		}
		EXPECT_EQ(0, reap(child));
	}
}

MALLOC_TEST(a_user_can_lock_all_memory)
{
	const uint64_t before = status_bytes("VmSize:");

	ASSERT_EQ(0, setrlimit(RLIMIT_MEMLOCK, &(struct rlimit){ 8 * MiB, 8 * MiB }));
	ASSERT_EQ(0, setuid(65534));
	ASSERT_EQ(0, mlockall(MCL_CURRENT | MCL_FUTURE));
	churn(0, 1000, 50, 50 * KiB);
	EXPECT_EQ(NULL, malloc(16 * MiB));
	for (int i = 0; i < 5; i++)
		free(touched(2 * MiB));
	malloc_trim(0);
	EXPECT_LT(status_bytes("VmLck:"), before + MiB);
}

MALLOC_TEST(system_calls_take_its_pages_like_any_anonymous_memory)
{
	static const int advice[] = {
		MADV_FREE,   MADV_WIPEONFORK, MADV_KEEPONFORK, MADV_DONTDUMP,
		MADV_DODUMP, MADV_DONTFORK,   MADV_DOFORK,     MADV_DONTNEED,
	};
	const size_t size = 64 * KiB;
	struct iovec pages = { memset(valloc(size), 1, size), size };
	struct iovec copy = { malloc(size), size };
	int ring = syscall(SYS_io_uring_setup, 4, &(struct io_uring_params){}), ends[2];

	ASSERT_EQ(0, pipe(ends));
	EXPECT_LT(0, vmsplice(ends[1], &pages, 1, 0));
	/* A kernel may be built without this call, and without io_uring. */
	if (!process_vm_readv(getpid(), NULL, 0, NULL, 0, 0))
		EXPECT_EQ(size, process_vm_readv(getpid(), &copy, 1, &pages, 1, 0));
	for (size_t i = 0; i < ARRAY_SIZE(advice); i++)
		EXPECT_EQ(0, madvise(pages.iov_base, size, advice[i]));
	EXPECT_TRUE(all_bytes(pages.iov_base, 0, size));
	if (!access("/sys/kernel/mm/transparent_hugepage", F_OK))
		EXPECT_EQ(0, madvise(pages.iov_base, size, MADV_HUGEPAGE));
	if (ring >= 0)
		EXPECT_EQ(0, syscall(SYS_io_uring_register, ring, IORING_REGISTER_BUFFERS,
				     &pages, 1));
	EXPECT_EQ(0, mlock(pages.iov_base, size));
	EXPECT_EQ(0, mprotect(pages.iov_base, size, PROT_READ | PROT_EXEC));
}

static bool grows_at_the_limit(void)
{
	char *block = malloc(600 * MiB);
	const rlim_t limit = number_in("/proc/self/status", "VmSize:") * KiB + 10 * MiB;

	block[0] = 7;
	require(!setrlimit(RLIMIT_AS, &(struct rlimit){ limit, limit }));
	block = realloc(block, 601 * MiB);
	return block && block[0] == 7;
}

MALLOC_TEST(a_block_grows_when_the_limit_has_room_for_nothing_more)
{
	EXPECT_EQ(0, reap(in_child(require(grows_at_the_limit()))));
	keep_blocks_in_the_heap();
	EXPECT_TRUE(grows_at_the_limit());
}
