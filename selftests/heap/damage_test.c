// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Clients overwrite tags; the kernel notices, and is not misled. */
#include <pthread.h>
#include <stdatomic.h>

#include "fixture.h"
#include "mirror.h"

HMM_TEST(one_byte_over_the_next_header)
{
	uint64_t total, first = alloc(self->heap, 100), second = alloc(self->heap, 100);
	struct hmm_damage damage[2];

	memset(hmm_ptr(self->heap, first), 'x', 101);
	ASSERT_EQ(1, hmm_check(self->heap, 0, damage, 2, &total));
	EXPECT_EQ(1, total);
	EXPECT_EQ(108, damage[0].offset);
	EXPECT_EQ(HMM_TAG_HEADER, damage[0].tag);
	EXPECT_EQ(101, damage[0].expected);
	EXPECT_EQ('x', damage[0].found);

	EXPECT_EQ(HMM_RESULT_DAMAGED, hmm_free(self->heap, second));
	EXPECT_EQ(1, info_of(self->heap).damaged);
	EXPECT_STREQ("108-1004", list_text(self->heap));
	EXPECT_EQ(0, hmm_free(self->heap, first));
	EXPECT_EQ(0, damaged_tags(self->heap));
}

HMM_TEST(damage_is_reported_by_the_call_that_would_hide_it)
{
	uint64_t first = alloc(self->heap, 100);
	struct hmm_result r;

	memset(hmm_ptr(self->heap, first), 'x', 101);
	ASSERT_EQ(0, hmm_alloc(self->heap, 100, 0, 0, &r));
	EXPECT_EQ(HMM_RESULT_DAMAGED, r.flags);

	memset(hmm_ptr(self->heap, first), 'x', 101);
	ASSERT_EQ(0, hmm_realloc(self->heap, r.offset, 500, 0, &r));
	EXPECT_EQ(HMM_RESULT_DAMAGED, r.flags);
}

HMM_TEST(check_names_each_kind_of_tag)
{
	static const uint32_t offsets[] = { 0, 4, 8, 12, 3992, 3996 };
	static const uint32_t tags[] = { HMM_TAG_SENTINEL, HMM_TAG_HEADER, HMM_TAG_PREV,
					 HMM_TAG_NEXT, HMM_TAG_FOOTER, HMM_TAG_SENTINEL };
	struct hmm *heap = new_heap("explicit");
	struct hmm_damage damage;
	uint64_t total, from = 0;

	memset(hmm_base(heap), 0x55, 4000);
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++, from = damage.offset + 1) {
		ASSERT_EQ(1, hmm_check(heap, from, &damage, 1, &total));
		EXPECT_EQ(offsets[i], damage.offset);
		EXPECT_EQ(tags[i], damage.tag);
		EXPECT_EQ(ARRAY_SIZE(offsets), total);
	}
}

static atomic_bool stop;

static void scribble_once(const struct hmm *heap, struct dice *dice)
{
	uint64_t *words = hmm_base(heap), count = (info_of(heap).brk + 7) / 8;

	for (uint64_t i = 0; i < count; i++)
		words[i] = roll(dice, 0);
}

static void *scribble(void *heap)
{
	struct dice dice = {};

	while (!stop)
		scribble_once(heap, &dice);
	return NULL;
}

HMM_TEST(random_bytes_over_the_whole_heap)
{
	struct hmm_preset row;

	for (uint32_t i = 0; !hmm_preset_at(i, &row); i++) {
		struct dice dice = { .seed = i };
		struct hmm *vandal;
		pthread_t thread;
		struct hmm_info info;
		struct mirror m;

		/* The vandal stays below a break that only rises. */
		row.config.trim_at = 0;
		row.config.limit = 2 * MiB;
		mirror_start(&m, &row.config, i);
		vandal = join(m.clients[0], 0);
		stop = false;
		ASSERT_EQ(0, pthread_create(&thread, NULL, scribble, vandal));
		for (int round = 0; round < 5; round++) {
			mirror_run(&m, 1000);
			scribble_once(vandal, &dice);
		}
		stop = true;
		pthread_join(thread, NULL);

		info = info_of(vandal);
		EXPECT_GT(info.damaged, 100);
		EXPECT_GE(damaged_tags(vandal), info.live.blocks + info.free.blocks);
		mirror_end(&m);
		EXPECT_EQ(0, info_of(vandal).live.blocks);
		EXPECT_TRUE(info_of(vandal).free.blocks == 1 || info_of(vandal).config.merge);
		hmm_close(vandal);
	}
}

TEST_HARNESS_MAIN
