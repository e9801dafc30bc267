// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The classic calls, on MyHeap. */
#include <pthread.h>

#include "dice.h"
#include "fixture.h"

static struct hmm_info myheap_info(void)
{
	struct hmm_info info;
	struct hmm *heap;

	require(!hmm_open(HMM_FILE_READ_ONLY, &heap));
	require(!damaged_tags(heap));
	info = info_of(heap);
	hmm_close(heap);
	return info;
}

static void stress(uint64_t seed, unsigned int slots, unsigned int steps)
{
	struct { void *ptr; size_t size; } *blocks = calloc(slots, sizeof(*blocks));
	struct dice dice = { .seed = seed << 32 };

	/* The last @slots steps free whatever is left. */
	for (unsigned int step = 0; step < steps + slots; step++) {
		unsigned int i = step < steps ? roll(&dice, slots) : step - steps;

		if (blocks[i].ptr) {
			require(all_bytes(blocks[i].ptr, i + seed, blocks[i].size));
			HmmFree(blocks[i].ptr);
			blocks[i].ptr = NULL;
		} else if (step < steps) {
			blocks[i].size = 1 + roll(&dice, 10240);
			blocks[i].ptr = HmmAlloc(blocks[i].size);
			require(blocks[i].ptr);
			memset(blocks[i].ptr, i + seed, blocks[i].size);
		}
	}
	free(blocks);
}

HMM_TEST(the_stress_test_leaves_one_free_block)
{
	struct hmm_info info;

	ASSERT_EQ(0, Hmm_init());
	stress(0, 10000, 100000);
	info = myheap_info();
	EXPECT_EQ(0, info.live.blocks);
	EXPECT_EQ(1, info.free.blocks);
	EXPECT_EQ(info.brk - 4, info.largest_free);
}

static void *stress_thread(void *seed)
{
	stress((uintptr_t)seed, 100, 3000);
	return NULL;
}

HMM_TEST(many_threads_and_no_init)
{
	pthread_t threads[4];

	for (uintptr_t i = 0; i < 4; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, stress_thread, (void *)(i * 64)));
	for (int i = 0; i < 4; i++)
		pthread_join(threads[i], NULL);
	EXPECT_EQ(0, myheap_info().live.blocks);
}

HMM_TEST(edges)
{
	char *block = HmmAlloc(100), *other = HmmAlloc(100), local;

	EXPECT_EQ(NULL, HmmAlloc(0));
	EXPECT_EQ(NULL, HmmAlloc(-1));
	EXPECT_EQ(ENOMEM, errno);
	EXPECT_EQ(NULL, HmmCalloc(1UL << 33, (1UL << 31) + 1));

	memset(block, 1, 100);
	errno = 0;
	HmmFree(block);
	HmmFree(block);
	HmmFree(NULL);
	HmmFree(&local);
	EXPECT_EQ(0, errno);
	EXPECT_EQ(1, myheap_info().live.blocks);
	ASSERT_EQ(block, HmmCalloc(10, 10));
	EXPECT_TRUE(all_bytes(block, 0, 100));

	memset(other, 2, 100);
	EXPECT_EQ(NULL, HmmRealloc(other, -1));
	other = HmmRealloc(other, 5000);
	EXPECT_TRUE(all_bytes(other, 2, 100));
	EXPECT_EQ(NULL, HmmRealloc(other, 0));
	EXPECT_EQ(1, myheap_info().live.blocks);
}

HMM_TEST(the_fit_changes_on_the_live_heap)
{
	char *large = HmmAlloc(500), *fence = HmmAlloc(8), *small = HmmAlloc(100);

	HmmAlloc(8);
	HmmFree(HmmAlloc(10000));
	HmmFree(large);
	HmmFree(small);
	ASSERT_EQ(0, HmmSetFit(WORST_FIT));
	EXPECT_GT((char *)HmmAlloc(100), small);
	ASSERT_EQ(0, HmmSetFit(BEST_FIT));
	EXPECT_EQ(small, HmmAlloc(100));
	ASSERT_EQ(0, HmmSetFit(FIRST_FIT));
	EXPECT_EQ(large, HmmAlloc(100));
	EXPECT_EQ(-1, HmmSetFit(17));
	HmmFree(fence);
}

TEST_HARNESS_MAIN
