// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Many blocks in one call, named by the strips in which they lie. */
#include <pthread.h>

#include "dice.h"
#include "fixture.h"

static struct hmm *index_only(struct hmm_config config)
{
	config.flags |= HMM_CONFIG_NO_STORE;
	return heap_with(&config);
}

static int alloc_strips(const struct hmm *heap, uint64_t size, uint32_t count,
			struct hmm_strip *strips)
{
	return call(heap, HMM_IOC_ALLOC_STRIPS,
		    &(struct hmm_strips_args){ (uintptr_t)strips, size, count });
}

static int free_strips(const struct hmm *heap, const struct hmm_strip *strips, uint32_t count)
{
	return call(heap, HMM_IOC_FREE_STRIPS,
		    &(struct hmm_strips_args){ (uintptr_t)strips, 0, count });
}

static int free_strip(const struct hmm *heap, uint64_t offset, uint64_t size)
{
	return free_strips(heap, &(struct hmm_strip){ offset, size }, 1);
}

/* Does to @twin block by block what it does to @heap by strips.  Returns the longest strip. */
static uint64_t play_round(struct dice *dice, struct hmm *heap, struct hmm *twin)
{
	const uint64_t size = 1 + roll(dice, roll(dice, 8) ? 200 : 3000);
	uint64_t left = 1 + roll(dice, 64), longest = 0;
	struct hmm_strip strips[64];
	const int count = alloc_strips(heap, size, left, strips);
	struct hmm_result r;

	for (int i = 0; i < count; i++) {
		const uint64_t each = strips[i].size / strips[i].blocks;

		for (uint64_t j = 0; j < strips[i].blocks; j++, left--)
			require(alloc(twin, size) == strips[i].offset + j * each);
		longest = strips[i].blocks > longest ? strips[i].blocks : longest;
	}
	require(!left || hmm_alloc(twin, size, 0, 0, &r) == -ENOMEM);

	for (int i = 0; i < count; i++) {
		const uint64_t each = strips[i].size / strips[i].blocks;
		const uint64_t first = roll(dice, strips[i].blocks);
		const uint64_t blocks = roll(dice, strips[i].blocks - first + 1);
		const uint64_t offset = strips[i].offset + first * each;

		require(!blocks || free_strip(heap, offset, blocks * each) == 1);
		for (uint64_t j = 0; j < blocks; j++)
			require(!hmm_free(twin, offset + j * each));
	}
	return longest;
}

HMM_TEST(blocks_go_where_single_calls_would_put_them)
{
	uint64_t longest = 0;

	for (uint64_t seed = 1; seed <= 30; seed++) {
		struct dice dice = { .seed = seed << 32 };
		struct hmm_config config = roll_config(&dice);
		struct hmm *first, *heap, *twin;

		/* A trim may come later when neighbours go as one. */
		config.trim_at = 0;
		first = seed % 5 ? index_only(config) : heap_with(&config);
		heap = seed % 2 ? join(first, 0) : first;
		twin = index_only(config);
		for (int round = 0; round < 20; round++)
			longest |= play_round(&dice, heap, twin);
		EXPECT_STREQ(strdupa(list_text(twin)), list_text(heap));
		EXPECT_EQ(info_of(twin).own.blocks, info_of(heap).own.blocks);
		EXPECT_EQ(info_of(twin).own.bytes, info_of(heap).own.bytes);
		EXPECT_EQ(info_of(twin).allocs, info_of(heap).allocs);
		EXPECT_EQ(info_of(twin).frees, info_of(heap).frees);
		EXPECT_EQ(0, damaged_tags(heap));
		if (heap != first)
			hmm_close(heap);
		hmm_close(first);
		hmm_close(twin);
	}
	EXPECT_GE(longest, 32);
}

HMM_TEST(a_free_stops_at_the_first_block_that_is_not_the_callers)
{
	struct hmm *heap = index_only(preset("stepped")), *other = join(heap, 0);
	struct hmm_strip strips[10], two[] = { { 16, 32 }, { 48, 320 } };

	ASSERT_EQ(1, alloc_strips(heap, 24, 10, strips));
	ASSERT_EQ(16, strips[0].offset);
	ASSERT_EQ(320, strips[0].size);
	ASSERT_EQ(0, hmm_give(heap, 16 + 4 * 32, hmm_id(other)));
	ASSERT_EQ(0, hmm_free(heap, 16 + 7 * 32));

	EXPECT_EQ(1, free_strips(heap, two, 2));
	EXPECT_EQ(4, info_of(heap).own.blocks);
	EXPECT_EQ(-EPERM, free_strip(heap, 16 + 4 * 32, 64));
	EXPECT_EQ(-EINVAL, free_strip(heap, 16 + 5 * 32, ~0ULL));
	EXPECT_EQ(2, info_of(heap).own.blocks);
	EXPECT_EQ(1, info_of(other).own.blocks);
	EXPECT_EQ(0, damaged_tags(heap));
}

HMM_TEST(a_call_that_runs_out_of_room_gives_what_there_is)
{
	struct hmm_config config = preset("compact");
	struct hmm_strip strips[100];
	struct hmm *heap, *poor;
	int count;

	config.limit = 10004;
	heap = index_only(config);
	ASSERT_EQ(0, hmm_join_quota(heap, 0, 3000, &poor));
	EXPECT_EQ(3, alloc_strips(poor, 996, 100, strips));
	EXPECT_EQ(-EDQUOT, alloc_strips(poor, 996, 100, strips));
	count = alloc_strips(heap, 996, 100, strips);
	ASSERT_GT(count, 0);
	EXPECT_EQ(10004 + 4, strips[count - 1].offset + strips[count - 1].size);
	EXPECT_EQ(7, info_of(heap).own.blocks);
	EXPECT_EQ(-ENOMEM, alloc_strips(heap, 996, 100, strips));
}

HMM_TEST(each_mistake_changes_nothing)
{
	struct hmm *heap = index_only(preset("stepped"));
	struct hmm_strip *page = guarded_page(), strip = { alloc(heap, 24), 32 };
	struct hmm_strips_args args = { (uintptr_t)&strip, 8, 1 };
	const uint64_t before = fingerprint(heap);

	EXPECT_EQ(0, alloc_strips(heap, 8, 0, page));
	EXPECT_EQ(0, free_strips(heap, page, 0));
	EXPECT_EQ(-EINVAL, alloc_strips(heap, 0, 1, page));
	EXPECT_EQ(-EINVAL, alloc_strips(heap, 8, HMM_PAGE_MAX + 1, page));
	EXPECT_EQ(-ENOMEM, alloc_strips(heap, ~0ULL, 1, page));
	EXPECT_EQ(-EFAULT, alloc_strips(heap, 8, 1, NULL));
	EXPECT_EQ(-EFAULT, alloc_strips(heap, 8, 2, (void *)((char *)page + getpagesize() - 32)));
	EXPECT_EQ(-EFAULT, free_strips(heap, NULL, 1));
	EXPECT_EQ(-EINVAL, free_strip(heap, strip.offset, 0));
	EXPECT_EQ(-EINVAL, free_strip(heap, strip.offset + 16, 16));
	EXPECT_EQ(-EINVAL, free_strips(heap, &(struct hmm_strip){ strip.offset, 32, 1 }, 1));
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_FREE_STRIPS, &args));
	args.flags = 1;
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_ALLOC_STRIPS, &args));
	EXPECT_EQ(before, fingerprint(heap));
}

static void *drop_for_ever(void *page)
{
	while (!madvise(page, 1, MADV_DONTNEED))
		pthread_testcancel();
	return NULL;
}

HMM_TEST(a_result_page_that_comes_and_goes_changes_no_placement)
{
	struct hmm_strip *got = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
				     -1, 0), wanted[128];
	pthread_t dropper;

	ASSERT_EQ(0, pthread_create(&dropper, NULL, drop_for_ever, got));
	for (int round = 0; round < 12; round++) {
		struct hmm_config config = preset("explicit");
		struct hmm *heap, *twin;

		config.order = round % 3;
		config.flags |= round % 2 ? HMM_CONFIG_NO_STORE : 0;
		heap = heap_with(&config);
		twin = heap_with(&config);
		for (uint64_t size = 40; size < 200; size += 8) {
			int count = call(heap, HMM_IOC_ALLOC_STRIPS,
					 &(struct hmm_strips_args){ (uintptr_t)got, size, 128 });

			ASSERT_EQ(count, call(twin, HMM_IOC_ALLOC_STRIPS,
					      &(struct hmm_strips_args){ (uintptr_t)wanted, size, 128 }));
			ASSERT_EQ(0, memcmp(got, wanted, count * sizeof(*got)));
		}
		EXPECT_EQ(0, info_of(heap).frees);
		hmm_close(heap);
		hmm_close(twin);
	}
	pthread_cancel(dropper);
	pthread_join(dropper, NULL);
}

TEST_HARNESS_MAIN
