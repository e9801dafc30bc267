// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc's calls, threads and limits.  See lib/preloaded.h. */
#include <dlfcn.h>
#include <malloc.h>
#include <pthread.h>

#include "dice.h"
#include "preloaded.h"

/* Volatile, or the compiler refuses sizes that it can see are impossible. */
static volatile size_t huge = SIZE_MAX;

static void *early;

static void before_constructors(void)
{
	early = malloc(100);
}

static void (*const preinit)(void) __attribute__((section(".preinit_array"), used)) =
	before_constructors;

TEST(everything_comes_from_the_heap)
{
	void *blocks[] = { early, malloc(1), calloc(1, 3 * MiB), realloc(NULL, 5000), strdup("x"),
			   reallocarray(NULL, 3, 7), aligned_alloc(64, 64), memalign(4096, 1),
			   valloc(1), pvalloc(1), fopen("/dev/null", "r") };

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		EXPECT_TRUE(in_heap(blocks[i]));
		EXPECT_EQ(0, (uintptr_t)blocks[i] % 16);
	}
	EXPECT_EQ(0, mallinfo2().arena + mallinfo2().hblkhd);
	EXPECT_GE(own_info().config.limit, 64 * GiB);
}

TEST(size_zero_and_overflow)
{
	void *first = malloc(0), *second = realloc(NULL, 0), *third = calloc(0, 5);

	EXPECT_TRUE(first && second && third && first != second && second != third);
	EXPECT_EQ(NULL, realloc(first, 0));
	EXPECT_EQ(0, malloc_usable_size(NULL));

#define EXPECT_NO_MEMORY(call) do {	\
	errno = 0;			\
	EXPECT_EQ(NULL, call);		\
	EXPECT_EQ(ENOMEM, errno);	\
} while (0)

	EXPECT_NO_MEMORY(malloc(huge));
	EXPECT_NO_MEMORY(malloc(huge - 20));
	EXPECT_NO_MEMORY(calloc(huge / 2 + 2, 2));
	EXPECT_NO_MEMORY(reallocarray(second, huge / 2 + 2, 2));
	EXPECT_NO_MEMORY(memalign(4096, huge - 100));
	EXPECT_NO_MEMORY(memalign(8 * MiB, huge - 100));
	EXPECT_NO_MEMORY(pvalloc(huge - 100));
}

TEST(success_and_free_keep_errno)
{
	errno = EDOM;
	for (size_t size = 1; size < 4 * MiB; size *= 3)
		free(realloc(malloc(size), 2 * size));
	free(NULL);
	EXPECT_EQ(EDOM, errno);
}

TEST(alignments)
{
	void *ptr = &ptr;

	EXPECT_EQ(EINVAL, posix_memalign(&ptr, 0, 8));
	EXPECT_EQ(EINVAL, posix_memalign(&ptr, 4, 8));
	EXPECT_EQ(EINVAL, posix_memalign(&ptr, 24, 8));
	EXPECT_EQ(ENOMEM, posix_memalign(&ptr, 64, huge));
	EXPECT_EQ((void *)&ptr, ptr);
	EXPECT_EQ(NULL, memalign(huge, 1));
	EXPECT_EQ(EINVAL, errno);
	EXPECT_EQ(0, (uintptr_t)memalign(96, 1) % 128);
	EXPECT_GE(malloc_usable_size(pvalloc(1)), getpagesize());

	for (size_t align = 8; align <= 16 * MiB; align *= 2) {
		ASSERT_EQ(0, posix_memalign(&ptr, align, 24));
		EXPECT_EQ(0, (uintptr_t)ptr % align);
		ASSERT_GE(malloc_usable_size(ptr), 24);
		memset(ptr, 6, malloc_usable_size(ptr));
		ptr = realloc(ptr, 3000);
		EXPECT_TRUE(all_bytes(ptr, 6, 24));
		free(ptr);
	}
	EXPECT_LT(own_info().live.bytes, MiB);
}

TEST(random_calls_keep_every_usable_byte)
{
	unsigned char *blocks[300] = {};
	struct dice dice = {};

	for (int step = 0; step < 20000; step++) {
		size_t i = roll(&dice, 300), size = 1 + roll(&dice, step % 8 ? 1100 : 9000);
		size_t old = malloc_usable_size(blocks[i]);

		ASSERT_TRUE(all_bytes(blocks[i], i, old));
		if (step % 2) {
			blocks[i] = realloc(blocks[i], size);
			ASSERT_TRUE(all_bytes(blocks[i], i, old < size ? old : size));
		} else {
			free(blocks[i]);
			blocks[i] = calloc(size, 1);
			ASSERT_TRUE(all_bytes(blocks[i], 0, size));
		}
		ASSERT_GE(malloc_usable_size(blocks[i]), size);
		memset(blocks[i], i, malloc_usable_size(blocks[i]));
	}
	EXPECT_EQ(0, own_info().damaged + damaged_tags(own_heap()));
}

static void *free_block(void *block)
{
	for (int i = 0; i < 20; i++)
		free(malloc(40));
	free(block);
	return NULL;
}

static void in_thread(void *(*function)(void *), void *arg)
{
	pthread_t thread;

	require(!pthread_create(&thread, NULL, function, arg) && !pthread_join(thread, NULL));
}

static int by_address(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(void *));
}

/* While cached, from another thread, after the kernel has merged it, and after a trim. */
TEST(a_block_freed_twice_is_never_returned_twice)
{
	static void *blocks[2000];
	void *big = malloc(8 * MiB), *last = malloc(8 * MiB);

	ASSERT_NE(NULL, freopen("/dev/null", "w", stderr));
	for (int i = 0; i < 1000; i++)
		blocks[i] = malloc(40);
	for (int i = 0; i < 2000; i++) {
		free(blocks[i % 1000]);
		free(blocks[i % 1000]);
	}
	in_thread(free_block, blocks[999]);
	for (int i = 0; i < 2; i++) {
		free(big);
		free(last);
	}
	EXPECT_EQ(NULL, realloc(last, 10));

	for (int i = 0; i < 2000; i++)
		blocks[i] = malloc(40);
	qsort(blocks, 2000, sizeof(*blocks), by_address);
	for (int i = 1; i < 2000; i++)
		ASSERT_NE(blocks[i - 1], blocks[i]);
}

static pthread_key_t key;

/* Runs in every round of destructors, and so after the cache's own. */
static void destructor(void *block)
{
	static __thread int rounds;

	free(block);
	if (++rounds < 4)
		pthread_setspecific(key, malloc(100));
}

static void *churn(void *foreign)
{
	void *blocks[200];

	pthread_setspecific(key, malloc(100));
	for (int i = 0; i < 200; i++)
		blocks[i] = malloc(i * 5);
	for (int i = 0; i < 200; i++)
		free(blocks[i]);
	free(foreign);
	return NULL;
}

TEST(a_thread_that_ends_returns_its_cache)
{
	uint64_t before = 0;

	ASSERT_EQ(0, pthread_key_create(&key, destructor));
	for (int i = 0; i < 30; i++) {
		in_thread(churn, malloc(64));
		malloc_trim(0);
		if (i == 9)
			before = own_info().live.blocks;
	}
	EXPECT_GE(before, own_info().live.blocks);
}

TEST(caches_are_bounded_and_save_calls)
{
	static void *blocks[20000];
	uint64_t allocs;

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = malloc(i % 1000);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		free(blocks[i]);
	EXPECT_LT(own_info().live.bytes, MiB);

	allocs = own_info().allocs;
	for (int i = 0; i < 1000; i++)
		free(malloc(100));
	EXPECT_EQ(allocs, own_info().allocs);
}

static void *use_plugin(void *counter)
{
	require(((int (*)(void))counter)() == 1);
	return NULL;
}

TEST(dlopen_with_thread_local_storage)
{
	void *plugin = dlopen("./plugin.so", RTLD_LAZY);

	ASSERT_NE(NULL, plugin);
	for (int i = 0; i < 3; i++)
		in_thread(use_plugin, dlsym(plugin, "count_calls"));
	EXPECT_EQ(0, dlclose(plugin));
}

TEST(running_out_is_not_the_end)
{
	char *block = memset(malloc(1000), 4, 1000);

	EXPECT_NO_MEMORY(malloc(63 * GiB + number_in(CAP, "") % GiB));
	errno = 0;
	if (!realloc(block, 100 * GiB)) {
		EXPECT_TRUE(all_bytes(block, 4, 1000));
		EXPECT_GE(malloc_usable_size(block), 1000);
	}
	EXPECT_EQ(ENOMEM, errno);
	EXPECT_NE(NULL, malloc(MiB));
}

/* Not MemFree, which leaves out the free pages that each CPU keeps. */
static uint64_t system_use(void)
{
	return number_in("/proc/meminfo", "VmallocUsed:") * KiB;
}

FIXTURE(slow) {};
FIXTURE_SETUP(slow) {}
FIXTURE_TEARDOWN(slow) {}

/* In one piece and in many, each time with a block above that holds the break up. */
TEST_F_TIMEOUT(slow, a_gibibyte_goes_back_to_the_system, 1200)
{
	size_t size = number_in(CAP, "") > 1500 * MiB ? GiB : 256 * MiB;
	static void *blocks[1024];

	for (size_t pieces = 1; pieces <= 1024; pieces *= 1024) {
		uint64_t before = system_use();
		void *pin;

		size = pieces > 1 ? 256 * MiB : size;
		for (size_t i = 0; i < pieces; i++)
			ASSERT_NE(NULL, blocks[i] = malloc(size / pieces));
		pin = malloc(MiB);
		EXPECT_GT(system_use(), before + size - 8 * MiB);
		for (size_t i = 0; i < pieces; i++)
			free(blocks[i]);
		EXPECT_GT(own_info().brk, size);
		EXPECT_LT(own_info().committed, 4 * MiB);
		EXPECT_LT(system_use(), before + 8 * MiB);
		free(pin);
		malloc_trim(0);
	}
}
