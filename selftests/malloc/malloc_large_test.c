// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc's large blocks, and how many mappings a process ends up with. */
#include "preloaded.h"

#define OVERCOMMIT	"/proc/sys/vm/overcommit_memory"
#define MAP_COUNT	"/proc/sys/vm/max_map_count"

static size_t mappings(void)
{
	const int fd = open("/proc/self/maps", O_RDONLY);
	size_t lines = 0;
	char text[4096];

	for (ssize_t got; (got = read(fd, text, sizeof(text))) > 0;)
		while (got--)
			lines += text[got] == '\n';
	close(fd);
	return lines;
}

/* The status of a child that runs @test while the file at @path says @value. */
static int with_setting(const char *path, const char *value, void (*test)(void))
{
	char *before = read_text("%s", path);
	int status;

	require(write_text(path, value));
	status = reap(in_child(test()));
	require(write_text(path, before));
	free(before);
	return status;
}

static bool is_mapped_alone(size_t size)
{
	const size_t before = mallinfo2().hblks;
	void *block = malloc(size);
	const bool alone = mallinfo2().hblks > before;

	require(block);
	free(block);
	return alone;
}

MALLOC_TEST(the_threshold_rises_past_a_freed_block_until_it_is_set)
{
	EXPECT_FALSE(is_mapped_alone(120 * KiB));
	EXPECT_TRUE(is_mapped_alone(128 * KiB));
	EXPECT_TRUE(is_mapped_alone(MiB));
	EXPECT_FALSE(is_mapped_alone(MiB));
	for (int i = 0; i < 2; i++)
		EXPECT_TRUE(is_mapped_alone(33 * MiB));

	ASSERT_EQ(1, mallopt(M_MMAP_THRESHOLD, 64 * MiB));
	EXPECT_FALSE(is_mapped_alone(40 * MiB));
	ASSERT_EQ(1, mallopt(M_MMAP_THRESHOLD, 70 * KiB));
	for (int i = 0; i < 2; i++)
		EXPECT_TRUE(is_mapped_alone(70 * KiB));
	ASSERT_EQ(1, mallopt(M_MMAP_MAX, 1));
	ASSERT_NE(NULL, malloc(MiB));
	EXPECT_FALSE(is_mapped_alone(MiB));
}

/* Those are the blocks whose pages programs protect. */
MALLOC_TEST(a_page_aligned_block_is_large_each_time)
{
	for (size_t align = getpagesize(); align <= 256 * KiB; align *= 4) {
		for (int i = 0; i < 3; i++) {
			void *block = memalign(align, 8 * align + 256 * KiB + 64);

			EXPECT_EQ(1, mallinfo2().hblks);
			free(block);
		}
	}
}

MALLOC_TEST(the_statistics_count_large_blocks)
{
	const struct mallinfo2 before = mallinfo2();
	void *first = malloc(MiB), *second = realloc(malloc(2 * MiB), 3 * MiB);
	const struct mallinfo2 info = mallinfo2();
	char line[64];

	EXPECT_EQ(2, info.hblks);
	EXPECT_EQ(4 * MiB + 2 * getpagesize(), info.hblkhd);
	EXPECT_EQ(before.uordblks, info.uordblks);
	free(first);
	capture_errors();
	malloc_stats();
	snprintf(line, sizeof(line), "regions = %10d\nmax mmap bytes   = %10zu\n", 2, info.hblkhd);
	EXPECT_EQ(1, errors_with(line));
	free(second);
	EXPECT_EQ(0, mallinfo2().hblks + mallinfo2().hblkhd);
}

static void *churn_large(void *seed)
{
	churn((uintptr_t)seed, 2500, 500, 60 * KiB);
	return NULL;
}

MALLOC_TEST(many_large_blocks_come_and_go_in_several_threads)
{
	pthread_t thread;

	capture_errors();
	ASSERT_EQ(1, mallopt(M_MMAP_THRESHOLD, 0));
	ASSERT_EQ(0, pthread_create(&thread, NULL, churn_large, (void *)1));
	churn_large(NULL);
	pthread_join(thread, NULL);
	EXPECT_EQ(0, errors_with("\n"));
	EXPECT_EQ(0, mallinfo2().hblks);
}

/* With advice, or with a guard page if that is 0. */
static void free_marked_pages(size_t size, int advice)
{
	static char *blocks[3000];
	char *marked = valloc(size), *again;

	require(advice ? !madvise(marked, size, advice) :
			 !mprotect(marked + getpagesize(), getpagesize(), PROT_NONE));
	free(marked);
	again = memset(valloc(size), 7, 64 * KiB);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = memset(malloc(100), 7, 100);
	if (fork()) {
		require(wait(&advice) > 0 && !advice);
		return;
	}
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		require(all_bytes(blocks[i], 7, 100));
	require(all_bytes(again, 7, 64 * KiB));
}

MALLOC_TEST(what_was_done_to_a_large_blocks_pages_ends_with_it)
{
	static const int advice[] = { MADV_WIPEONFORK, MADV_DONTFORK, 0 };

	for (size_t i = 0; i < ARRAY_SIZE(advice); i++)
		for (size_t size = 128 * KiB; size <= 64 * MiB; size *= 8)
			EXPECT_EQ(0, reap(in_child(free_marked_pages(size, advice[i]))));
}

MALLOC_TEST(holes_in_the_heap_make_no_mappings)
{
	static void *blocks[1500];
	const size_t before = mappings();

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		blocks[i] = malloc(i % 10 ? 124 * KiB : 9 * KiB);
		ASSERT_NE(NULL, malloc(70 * KiB));
	}
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		free(blocks[i]);
	EXPECT_LT(mappings(), before + 10);
	EXPECT_EQ(NULL, malloc(1ULL << 48));
	EXPECT_LT(mappings(), before + 10);
	malloc_trim(0);
	EXPECT_LT(mappings(), before + 10);
}

MALLOC_TEST(a_buffer_that_grows_is_one_mapping)
{
	static char *buffers[100];
	const size_t before = mappings();

	for (size_t size = MiB; size < 4 * MiB; size += size / 8) {
		for (size_t i = 0; i < ARRAY_SIZE(buffers); i++) {
			buffers[i] = realloc(buffers[i], size);
			ASSERT_TRUE(buffers[i] && (size == MiB || buffers[i][MiB - 1] == (char)i));
			buffers[i][size - 1] = i;
		}
	}
	EXPECT_LT(mappings(), before + ARRAY_SIZE(buffers) + 10);
}

MALLOC_TEST(a_block_that_is_cut_down_to_fit_moves_into_the_heap)
{
	const size_t before = mappings();

	for (int i = 0; i < 200; i++) {
		char *block = realloc(memset(malloc(i % 2 ? 128 * KiB : 40 * MiB), i, 100), 100);

		ASSERT_TRUE(block && all_bytes(block, i, 100));
	}
	EXPECT_EQ(0, mallinfo2().hblks);
	EXPECT_LT(mappings(), before + 10);
}

MALLOC_TEST(realloc_moves_the_pages_of_a_large_block)
{
	const size_t step = 4 * KiB / sizeof(size_t), count = 8 * MiB / sizeof(size_t);
	const uint64_t before = resident();
	size_t *block = malloc(count * sizeof(size_t));

	for (size_t i = 0; i < count; i += step)
		block[i] = i;
	for (int round = 1; round <= 5; round++) {
		const long faults = page_faults();

		block = realloc(block, round * 20 * MiB);
		ASSERT_NE(NULL, block);
		EXPECT_LT(page_faults(), faults + 20);
		for (size_t i = 0; i < count; i += step)
			ASSERT_EQ(i, block[i]);
	}
	block = realloc(block, 2 * MiB);
	EXPECT_EQ(step, block[step]);
	EXPECT_LT(resident(), before + 3 * MiB);
}

MALLOC_TEST(a_huge_block_leaves_no_trace_in_the_heap)
{
	const struct hmm_info before = own_info();
	const uint64_t size = status_bytes("VmSize:");
	const long faults = page_faults();

	for (int i = 0; i < 20; i++)
		free(calloc(1, 500 * MiB));
	EXPECT_LT(page_faults(), faults + 30);
	EXPECT_EQ(before.peak_brk, own_info().peak_brk);
	EXPECT_LT(status_bytes("VmSize:"), size + MiB);
}

static void use_up_mappings(void)
{
	for (int prot = PROT_NONE;; prot ^= PROT_READ)
		if (mmap(NULL, 1, prot, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) == MAP_FAILED)
			return;
}

/* The blocks lie side by side in one mapping, which can no longer be split. */
static void go_on_without_mappings(void)
{
	char *blocks[5], *grown;
	uint64_t before;

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = memset(malloc(2 * MiB), 7, 2 * MiB);
	before = resident();
	use_up_mappings();
	free(blocks[3]);
	require(resident() < before - MiB);
	errno = 0;
	grown = realloc(blocks[1], 4 * MiB);
	require((grown || errno == ENOMEM) && all_bytes(grown ?: blocks[1], 7, 2 * MiB));
	grown = realloc(blocks[2], MiB);
	require(grown && all_bytes(grown, 7, MiB));
}

MALLOC_TEST(a_process_with_all_the_mappings_it_may_have_goes_on)
{
	EXPECT_EQ(0, with_setting(MAP_COUNT, "1000", go_on_without_mappings));
}

static void touch_ends(size_t size)
{
	char *block = malloc(size);

	require(block);
	block[0] = block[size - 1] = 1;
}

static void take_hundreds_of_gib(void)
{
	require(!prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0));
	touch_ends(100 * GiB);
	for (int i = 0; i < 100; i++)
		touch_ends(GiB);
}

/* These are below the threshold, so they fill the heap first. */
static void overflow_the_heap(void)
{
	const size_t before = mappings();

	require(!prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0) && mallopt(M_MMAP_THRESHOLD, 32 * MiB));
	for (int i = 0; i < 2200; i++)
		touch_ends(31 * MiB);
	require(mallinfo2().arena > 63 * GiB && mallinfo2().hblks > 50);
	require(mappings() < before + 10);
}

MALLOC_TEST(the_heaps_span_is_no_ceiling)
{
	EXPECT_EQ(0, with_setting(OVERCOMMIT, "1", take_hundreds_of_gib));
	EXPECT_EQ(0, with_setting(OVERCOMMIT, "1", overflow_the_heap));
}
