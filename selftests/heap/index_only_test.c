// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Heaps made with HMM_CONFIG_NO_STORE, whose clients keep the bytes. */
#include <signal.h>

#include "dice.h"
#include "fixture.h"

static struct hmm *index_only(struct hmm_config config)
{
	config.flags |= HMM_CONFIG_NO_STORE;
	return heap_with(&config);
}

/* Returns the block's offset afterwards.  As a client must, it frees a block that has moved. */
static uint64_t resize(struct hmm *heap, uint64_t offset, uint64_t size, bool frees_old)
{
	struct hmm_result r;

	if (hmm_realloc(heap, offset, size, 0, &r))
		return offset;
	if (frees_old && size && r.offset != offset)
		require(!hmm_free(heap, offset));
	return r.offset;
}

HMM_TEST(placement_is_that_of_a_heap_with_memory)
{
	for (uint64_t seed = 1; seed <= 12; seed++) {
		struct dice dice = { .seed = seed << 32 };
		struct hmm_config config = roll_config(&dice);
		struct hmm *stored = heap_with(&config), *bare = index_only(config);
		uint64_t blocks[64] = {};

		for (int step = 0; step < 400; step++) {
			uint64_t *block = &blocks[roll(&dice, 64)], old = *block;
			uint64_t size = roll(&dice, 3) ? roll_size(&dice) : 0;

			*block = resize(stored, old, size, false);
			ASSERT_EQ(*block, resize(bare, old, size, true));
		}
		EXPECT_EQ(info_of(stored).brk, info_of(bare).brk);
		EXPECT_EQ(info_of(stored).live.bytes, info_of(bare).live.bytes);
		EXPECT_EQ(0, damaged_tags(bare));
		hmm_close(stored);
		hmm_close(bare);
	}
}

HMM_TEST(blocks_cost_no_memory)
{
	struct hmm_config config = preset("stepped");
	struct hmm_result r;
	struct hmm *heap;

	config.limit = 32 * GiB;
	heap = index_only(config);
	EXPECT_EQ(16, alloc(heap, 20 * GiB));
	EXPECT_EQ(0, info_of(heap).committed);
	EXPECT_EQ(getpagesize(), info_of(heap).map_size);
	EXPECT_EQ(SIGBUS, touch(hmm_base(heap), false));
	EXPECT_EQ(-EINVAL, hmm_alloc(heap, 8, 0, HMM_ALLOC_ZERO, &r));
	EXPECT_EQ(-EINVAL, hmm_realloc(heap, 16, 8, HMM_ALLOC_ZERO, &r));
}

TEST_HARNESS_MAIN
