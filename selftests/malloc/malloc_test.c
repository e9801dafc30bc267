// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc's calls, its caches, and what it does about misuse. */
#include <dlfcn.h>

#include "preloaded.h"

/* The headers of glibc 2.36 have none of these. */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *ptr, size_t size);
void *__libc_memalign(size_t align, size_t size);
void *__libc_valloc(size_t size);
void *__libc_pvalloc(size_t size);
void __libc_free(void *ptr);

/* Volatile, or the compiler refuses sizes that it can see are impossible. */
static volatile size_t huge = SIZE_MAX;

static void *early;

static void before_constructors(void)
{
	early = malloc(100);
}

static void (*const preinit)(void) __attribute__((section(".preinit_array"), used)) =
	before_constructors;

/* The heap's base is a multiple of HMM_ALIGN_MAX, so this much of an offset is known. */
static bool kernel_has(const struct hmm_block *blocks, void *ptr)
{
	for (; blocks->size; blocks++)
		if (!(blocks->flags & HMM_BLOCK_FREE) &&
		    blocks->size == malloc_usable_size(ptr) + 8 &&
		    (blocks->start + 8) % HMM_ALIGN_MAX == (uintptr_t)ptr % HMM_ALIGN_MAX)
			return true;
	return false;
}

MALLOC_TEST(the_kernel_places_every_block_below_the_threshold)
{
	void *blocks[] = { early, malloc(1), calloc(1, 99999), realloc(NULL, 5000), strdup("x"),
			   reallocarray(NULL, 3, 7), aligned_alloc(64, 64), memalign(4096, 1),
			   valloc(1), pvalloc(1), fopen("/dev/null", "r"), __libc_malloc(1),
			   __libc_calloc(2, 3), __libc_realloc(malloc(1), 200),
			   __libc_memalign(64, 1), __libc_valloc(1), __libc_pvalloc(1) };
	const struct hmm_block *known = walk(own_heap(), HMM_WALK_ALL);

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		EXPECT_TRUE(kernel_has(known, blocks[i]));
		EXPECT_EQ(0, (uintptr_t)blocks[i] % 16);
	}
	EXPECT_GE(own_info().config.limit, 64 * GiB);
}

MALLOC_TEST(every_name_for_free_frees)
{
	void (*sized)(void *ptr, size_t size) = dlsym(RTLD_DEFAULT, "free_sized");
	void (*aligned_sized)(void *ptr, size_t align, size_t size) =
		dlsym(RTLD_DEFAULT, "free_aligned_sized");
	void (*old_name)(void *ptr) = dlsym(RTLD_DEFAULT, "cfree");
	void *blocks[] = { malloc(100), malloc(100), aligned_alloc(64, 128), malloc(1) };

	old_name(blocks[3]);
	__libc_free(blocks[0]);
	sized(blocks[1], 100);
	aligned_sized(blocks[2], 64, 128);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		EXPECT_EQ(0, malloc_usable_size(blocks[i]));
}

MALLOC_TEST(size_zero_and_overflow)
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

MALLOC_TEST(success_and_free_keep_errno)
{
	errno = EDOM;
	for (size_t size = 1; size < 4 * MiB; size *= 3)
		free(realloc(malloc(size), 2 * size));
	free(NULL);
	EXPECT_EQ(EDOM, errno);
}

MALLOC_TEST(alignments)
{
	void *ptr = &ptr;

	errno = EDOM;
	EXPECT_EQ(EINVAL, posix_memalign(&ptr, 0, 8));
	EXPECT_EQ(EINVAL, posix_memalign(&ptr, 4, 8));
	EXPECT_EQ(EINVAL, posix_memalign(&ptr, 24, 8));
	EXPECT_EQ(ENOMEM, posix_memalign(&ptr, 64, huge));
	EXPECT_EQ(EDOM, errno);
	EXPECT_EQ((void *)&ptr, ptr);
	EXPECT_EQ(NULL, memalign(huge, 1));
	EXPECT_EQ(EINVAL, errno);
	EXPECT_EQ(0, (uintptr_t)memalign(96, 1) % 128);
	EXPECT_GE(malloc_usable_size(pvalloc(1)), getpagesize());

	for (int round = 0; round < 2; round++) {
		for (size_t align = 8; align <= 64 * MiB; align *= 2) {
			ASSERT_EQ(0, posix_memalign(&ptr, align, 24));
			EXPECT_EQ(0, (uintptr_t)ptr % align);
			ASSERT_GE(malloc_usable_size(ptr), 24);
			memset(ptr, 6, MIN(malloc_usable_size(ptr), MiB));
			ptr = realloc(ptr, 3000);
			EXPECT_TRUE(all_bytes(ptr, 6, 24));
			free(ptr);
		}
		keep_blocks_in_the_heap();
	}
	EXPECT_EQ(0, mallinfo2().hblks);
	EXPECT_LT(mallinfo2().uordblks, 100 * KiB);
}

MALLOC_TEST(random_calls_keep_every_usable_byte)
{
	capture_errors();
	churn(0, 10000, 300, 9000);
	churn(1, 1500, 40, 300 * KiB);
	churn(2, 200, 4, 3 * MiB);
	EXPECT_EQ(0, errors_with("\n"));
	EXPECT_EQ(0, damaged_tags(own_heap()));
}

static void *free_block(void *block)
{
	for (int i = 0; i < 20; i++)
		free(malloc(40));
	free(block);
	return NULL;
}

static int by_address(const void *a, const void *b)
{
	return memcmp(a, b, sizeof(void *));
}

/* While cached, from another thread, after the kernel has merged it, and after a trim. */
MALLOC_TEST(a_block_freed_twice_is_never_returned_twice)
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

MALLOC_TEST(a_pointer_that_is_not_from_malloc_is_named_and_ignored)
{
	char *block = calloc(1, 5000), *large = malloc(MiB), *padded;
	char *const wrong[] = { block + 1,   block + 16, block + 4992, (char *)&block,
				block + GiB, large - 16, large + 16 };

	keep_blocks_in_the_heap();
	padded = memalign(8 * MiB, 10);
	capture_errors();
	for (size_t i = 0; i < ARRAY_SIZE(wrong); i++)
		free(wrong[i]);
	free(padded);
	free(padded);
	EXPECT_EQ(ARRAY_SIZE(wrong) + 1, errors_with("free: ignored a pointer"));
	EXPECT_GE(malloc_usable_size(block), 5000);
}

/* Also a header that still looks like one, with another size. */
MALLOC_TEST(an_overwritten_header_is_named_at_free_and_not_believed)
{
	static const size_t sizes[] = { 24, 600, 5000, 2 * MiB, 40 * MiB };
	static const int changes[] = { 1, 32, -32, 0x41414141 };
	const size_t before = mallinfo2().uordblks;

	capture_errors();
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		for (size_t j = 0; j < ARRAY_SIZE(changes); j++) {
			int64_t *volatile block = malloc(sizes[i]);

			block[-1] += changes[j];
			free(block);
		}
	}
	churn(0, 1000, 50, 9000);
	EXPECT_EQ(ARRAY_SIZE(sizes) * ARRAY_SIZE(changes), errors_with("free: the header at"));
	EXPECT_LT(mallinfo2().uordblks, before + 4 * KiB);
}

/* Either a freed block's header or its link tells that it is cached. */
MALLOC_TEST(a_second_free_is_refused_after_damage_too)
{
	capture_errors();
	for (int word = -1; word < 2; word++) {
		uint64_t *volatile block = malloc(600 + 100 * word);

		free(block);
		block[word] = 0x4141414141414141;
		free(block);
	}
	EXPECT_EQ(3, errors_with("free: ignored a pointer"));
}

MALLOC_TEST(an_overflow_into_free_space_is_named)
{
	char *block;

	keep_blocks_in_the_heap();
	block = malloc(40 * MiB);
	capture_errors();
	block[malloc_usable_size(block)] = '\0';
	free(block);
	EXPECT_EQ(1, errors_with("had been overwritten"));
}

MALLOC_TEST(a_write_to_a_freed_block_is_named_and_not_followed)
{
	static void *blocks[1000];

	capture_errors();
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = malloc(40);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		free(blocks[i]);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		memset(blocks[i], i % 3, 40);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = malloc(40);
	EXPECT_LT(0, errors_with("after it had been freed"));
	qsort(blocks, ARRAY_SIZE(blocks), sizeof(*blocks), by_address);
	for (size_t i = 1; i < ARRAY_SIZE(blocks); i++)
		ASSERT_TRUE(blocks[i - 1] != blocks[i] && malloc_usable_size(blocks[i]) >= 40);
}

MALLOC_TEST(counting_down_in_a_freed_block_breaks_its_link)
{
	int *volatile counters = malloc(400);

	capture_errors();
	free(counters);
	counters[0]--;
	counters[1]--;
	for (int i = 0; i < 3; i++)
		ASSERT_NE((char *)counters, touched(400));
	EXPECT_EQ(1, errors_with("after it had been freed"));
}

MALLOC_TEST(mallopt_can_make_misuse_fatal_and_fill_blocks)
{
	char *block = malloc(100);
	pid_t child;

	free(block);
	ASSERT_EQ(1, mallopt(M_PERTURB, 0xa5));
	EXPECT_TRUE(all_bytes(malloc(5000), 0x5a, 5000));
	EXPECT_TRUE(all_bytes(calloc(1, 100), 0, 100));
	block = malloc(100);
	EXPECT_TRUE(all_bytes(block, 0x5a, 100));
	free(block);
	EXPECT_TRUE(all_bytes(block + 16, 0xa5, 84));

	EXPECT_EQ(1, mallopt(M_ARENA_MAX, 2));
	EXPECT_EQ(0, mallopt(M_MXFAST, 1000));
	ASSERT_EQ(1, mallopt(M_CHECK_ACTION, 3));
	child = fork();
	if (!child) {
		capture_errors();
		free(block);
		_exit(0);
	}
	EXPECT_EQ(128 + SIGABRT, reap(child));
}

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

MALLOC_TEST(the_statistics_count_what_the_program_holds)
{
	static void *blocks[1000];
	const size_t before = mallinfo2().uordblks;
	struct mallinfo2 info;
	size_t held = 0;
	char line[64];

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		blocks[i] = malloc(i % 2 ? 8192 : 104);
		held += malloc_usable_size(blocks[i]) + 8;
	}
	info = mallinfo2();
	/* A cached block counts as its class, which it may exceed by a granule. */
	EXPECT_LE(labs((long)(info.uordblks - before - held)), 64);
	EXPECT_EQ(info.arena, info.uordblks + info.fordblks);
	EXPECT_LT(info.arena, held + MiB);
	EXPECT_EQ(own_info().free.blocks, mallinfo2().ordblks);

	info = mallinfo2();
	EXPECT_EQ(info.uordblks, mallinfo().uordblks);
	capture_errors();
	malloc_stats();
	snprintf(line, sizeof(line), "in use bytes     = %10zu\n", info.uordblks);
	EXPECT_EQ(2, errors_with(line));
	capture_errors();
	EXPECT_EQ(0, malloc_info(0, stderr));
	snprintf(line, sizeof(line), "<system type=\"current\" size=\"%zu\"/>", info.arena);
	EXPECT_EQ(2, errors_with(line));

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		free(blocks[i]);
	EXPECT_LT(mallinfo2().uordblks, before + KiB);
}

MALLOC_TEST(caches_are_bounded_and_save_calls)
{
	static void *blocks[20000];
	uint64_t allocs = 0;

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = malloc(i % 1000);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		free(blocks[i]);
	EXPECT_LT(own_info().live.bytes, MiB);

	for (size_t size = 16; size <= 20 * MiB; size = 2 * size + size / 512) {
		for (size_t align = 16; align <= 4096; align *= 16) {
			for (int i = 0; i < 20; i++) {
				if (i == 3)
					allocs = own_info().allocs;
				free(aligned_alloc(align, size));
			}
			EXPECT_EQ(allocs, own_info().allocs);
		}
	}
}

MALLOC_TEST(a_program_that_works_in_waves_gets_its_blocks_back)
{
	static void *blocks[30000];
	uint64_t allocs = 0;

	for (int wave = 0; wave < 4; wave++) {
		if (wave == 2)
			allocs = own_info().allocs;
		for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
			blocks[i] = malloc(i % 200);
		for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
			free(blocks[i]);
	}
	EXPECT_EQ(allocs, own_info().allocs);

	/* A wave of other sizes takes their place, and not more memory. */
	for (size_t i = 0; i < 2000; i++)
		blocks[i] = malloc(2000);
	EXPECT_LT(own_info().live.bytes, 5 * MiB);
}

static void *use_plugin(void *counter)
{
	require(((int (*)(void))counter)() == 1);
	return NULL;
}

MALLOC_TEST(dlopen_with_thread_local_storage)
{
	void *plugin = dlopen("./plugin.so", RTLD_LAZY);

	ASSERT_NE(NULL, plugin);
	for (int i = 0; i < 3; i++)
		in_thread(use_plugin, dlsym(plugin, "count_calls"));
	EXPECT_EQ(0, dlclose(plugin));
}

MALLOC_TEST(running_out_is_not_the_end)
{
	char *block = memset(malloc(1000), 4, 1000);

	EXPECT_NO_MEMORY(malloc(1ULL << 48));
	errno = 0;
	if (!realloc(block, 1ULL << 48)) {
		EXPECT_TRUE(all_bytes(block, 4, 1000));
		EXPECT_GE(malloc_usable_size(block), 1000);
	}
	EXPECT_EQ(ENOMEM, errno);
	EXPECT_NE(NULL, malloc(MiB));
}
