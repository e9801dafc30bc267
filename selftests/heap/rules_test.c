// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The heap rules, through /dev/hmm. */
#include "fixture.h"
#include "mirror.h"

static uint32_t word_at(const struct hmm *heap, uint64_t offset)
{
	return *(uint32_t *)((char *)hmm_base(heap) + offset);
}

HMM_TEST(the_first_call_of_classic)
{
	EXPECT_EQ(4, info_of(self->heap).brk);
	EXPECT_EQ(8, alloc(self->heap, 500));
	EXPECT_EQ(5004, info_of(self->heap).brk);
	EXPECT_EQ(501, word_at(self->heap, 4));
	EXPECT_STREQ("508-5004", list_text(self->heap));
}

HMM_TEST(freeing_keeps_the_order_and_merges_on_both_sides)
{
	static const uint64_t ends[] = { 100, 200, 400, 700, 800, 900, 1000, 1200 };
	struct hmm_config config = preset("classic");
	struct hmm *heap;
	uint64_t start = 4;

	config.align = 4;
	config.grow_factor = 0;
	heap = heap_with(&config);
	for (size_t i = 0; i < ARRAY_SIZE(ends); start = ends[i++])
		ASSERT_EQ(start + 4, alloc(heap, ends[i] - start - 4));
	hmm_free(heap, 1004);
	hmm_free(heap, 104);
	hmm_free(heap, 404);
	EXPECT_STREQ("100-200 400-700 1000-1200", list_text(heap));
	hmm_free(heap, 804);
	EXPECT_STREQ("100-200 400-700 800-900 1000-1200", list_text(heap));
	hmm_free(heap, 704);
	EXPECT_STREQ("100-200 400-900 1000-1200", list_text(heap));
}

HMM_TEST(placement_is_that_of_a_list_walk)
{
	for (uint64_t seed = 1; seed <= 30; seed++) {
		struct dice dice = { .seed = seed };
		struct hmm_config config = roll_config(&dice);
		struct hmm_preset row;
		struct mirror m;

		mirror_start(&m, hmm_preset_at(seed - 1, &row) ? &config : &row.config, seed);
		for (int round = 0; round < 10; round++) {
			mirror_run(&m, 200);
			ASSERT_EQ(0, damaged_tags(m.clients[0]));
		}
		EXPECT_EQ(0, info_of(m.clients[0]).damaged);
		mirror_end(&m);
	}
}

/* What a textbook program would know of each layout; none of it comes from the module. */
static const struct textbook {
	const char *preset;
	unsigned int header, footer, free_bit, link_unit;
	bool circular;
} textbooks[] = {
	{ "classic", 4, 0, 0, 1, false },
	{ "ring", 4, 0, 1, 1, true },
	{ "stepped", 8, 0, 0, 1, false },
	{ "implicit", 4, 4, 0, 0, false },
	{ "explicit", 4, 4, 0, 4, false },
};

static uint64_t tag_at(const struct textbook *book, const struct hmm *heap, uint64_t offset)
{
	return book->header == 8 ? *(uint64_t *)hmm_ptr(heap, offset) : word_at(heap, offset);
}

static void read_blocks(const struct textbook *book, const struct hmm *heap)
{
	struct hmm_block *blocks = walk(heap, HMM_WALK_ALL), *b = blocks;
	uint64_t at = book->header, brk = info_of(heap).brk;

	for (; at < brk; at += b++->size) {
		uint64_t tag = tag_at(book, heap, at);

		require(b->start == at);
		require(b->size == (tag & ~1ULL) + (book->footer ? 0 : book->header));
		require((b->flags & HMM_BLOCK_FREE) == ((tag & 1) == book->free_bit));
		require(!book->footer || word_at(heap, at + b->size - 4) == tag);
	}
	require(at == brk && !b->size);
	require(!book->footer || (word_at(heap, 0) == 1 && word_at(heap, brk) == 1));
	free(blocks);
}

static void follow_links(const struct textbook *book, const struct hmm *heap)
{
	struct hmm_block *list = walk(heap, 0), *b = list;
	uint64_t head = info_of(heap).head, at = head, last = 0;

	do {
		require(b->size && b->start == at);
		require(!last || tag_at(book, heap, at + book->header) * book->link_unit == last);
		last = at;
		at = tag_at(book, heap, at + 2 * book->header) * book->link_unit;
		require(b++->next == at);
	} while (at != (book->circular ? head : 0));
	require(!b->size && b - list > 10);
	require(tag_at(book, heap, head + book->header) == (book->circular ? last : 0));
	free(list);
}

HMM_TEST(each_layout_can_be_walked_through_the_mapping)
{
	for (size_t i = 0; i < ARRAY_SIZE(textbooks); i++) {
		struct hmm_config config = preset(textbooks[i].preset);
		struct mirror m;

		mirror_start(&m, &config, i);
		mirror_run(&m, 1000);
		read_blocks(&textbooks[i], m.clients[0]);
		if (textbooks[i].link_unit)
			follow_links(&textbooks[i], m.clients[0]);
		mirror_end(&m);
	}
}

HMM_TEST(zeroing_clears_every_usable_byte)
{
	uint64_t size = 600 * KiB + 1, offset = alloc(self->heap, size);
	struct hmm_result result;

	memset(hmm_ptr(self->heap, offset), 0xff, size + 3);
	hmm_free(self->heap, offset);
	ASSERT_EQ(0, hmm_alloc(self->heap, size, 0, HMM_ALLOC_ZERO, &result));
	ASSERT_EQ(offset, result.offset);
	EXPECT_TRUE(all_bytes(hmm_ptr(self->heap, offset), 0, result.size));
	EXPECT_EQ(0, damaged_tags(self->heap));
}

HMM_TEST(buddies_are_halved_and_merged)
{
	struct hmm *heap = new_heap("buddy");
	struct hmm_result r;
	uint64_t brk;

	EXPECT_EQ(8, alloc(heap, 20));
	EXPECT_EQ(136, alloc(heap, 100));
	EXPECT_EQ(40, alloc(heap, 10));
	EXPECT_STREQ("52-68 68-132", list_text(heap));
	EXPECT_EQ(-EINVAL, hmm_alloc(heap, 8, 16, 0, &r));
	EXPECT_EQ(-ENOMEM, hmm_alloc(heap, 100 * MiB, 0, 0, &r));
	hmm_free(heap, 40);
	EXPECT_STREQ("36-68 68-132", list_text(heap));
	hmm_free(heap, 8);
	hmm_free(heap, 136);
	EXPECT_STREQ("4-260", list_text(heap));
	ASSERT_EQ(0, hmm_trim(heap, &brk));
	EXPECT_EQ(260, brk);
}

HMM_TEST(fifo_order_no_merging_and_segregated_fit)
{
	struct hmm_config config = { .align = 8, .limit = MiB, .order = HMM_ORDER_FIFO,
				     .merge = HMM_MERGE_NEVER };
	struct hmm *heap = heap_with(&config);
	uint64_t blocks[] = { 68, 116, 196, 8 };

	for (int i = 0; i < 4; i++)
		blocks[i] = alloc(heap, blocks[i]);
	for (int i = 3; i--;)
		hmm_free(heap, blocks[i]);
	EXPECT_STREQ("196-396 76-196 4-76", list_text(heap));

	/* First fit would take the 200 bytes, and best fit the 72. */
	ASSERT_EQ(0, hmm_set_fit(heap, HMM_FIT_SEGREGATED));
	EXPECT_EQ(80, alloc(heap, 60));
	EXPECT_STREQ("196-396 140-196 4-76", list_text(heap));
}

HMM_TEST(every_alignment_holds_for_the_pointer)
{
	for (uint64_t align = 1; align <= HMM_ALIGN_MAX; align *= 2) {
		void *ptr = hmm_ptr(self->heap, alloc_with(self->heap, 24, align, 0));

		EXPECT_EQ(0, (uintptr_t)ptr % align);
		EXPECT_EQ(0, (uintptr_t)ptr % 8);
	}
}

HMM_TEST(an_aligned_request_can_take_nearly_the_whole_heap)
{
	struct hmm_config config = preset("classic");
	struct hmm *heap;

	config.limit = 8 * MiB;
	heap = heap_with(&config);
	/* First from a new span, and then from the free block that it leaves. */
	for (int round = 0; round < 2; round++) {
		ASSERT_EQ(4096, alloc_with(heap, 8 * MiB - 4096 - 4, 4096, 0));
		EXPECT_STREQ("4-4092", list_text(heap));
		EXPECT_EQ(8, alloc(heap, 4000));
		hmm_free(heap, 8);
		hmm_free(heap, 4096);
	}
}

HMM_TEST(a_full_heap_finds_the_one_hole_that_is_aligned)
{
	struct hmm_config config = preset("classic");
	struct hmm *heap;

	config.limit = 4 + 100 * 24;
	config.grow_factor = 0;
	heap = heap_with(&config);
	for (int i = 0; i < 100; i++)
		alloc(heap, 20);
	hmm_free(heap, 8);
	hmm_free(heap, 8 + 21 * 24);
	EXPECT_EQ(512, alloc_with(heap, 20, 512, 0));
}

HMM_TEST(realloc_at_its_edges)
{
	struct hmm *heap = self->heap;
	struct hmm_result r;

	EXPECT_EQ(0, hmm_realloc(heap, 0, 0, 0, &r));
	EXPECT_EQ(0, r.offset);
	ASSERT_EQ(0, hmm_realloc(heap, 0, 100, 0, &r));
	ASSERT_EQ(8, r.offset);
	memset(hmm_ptr(heap, 8), 7, 100);
	memset(hmm_ptr(heap, alloc(heap, 800)), 9, 800);
	hmm_free(heap, 112);

	ASSERT_EQ(0, hmm_realloc(heap, 8, 1, 0, &r));
	EXPECT_EQ(8, r.offset);
	EXPECT_EQ(100, r.size);
	EXPECT_EQ(-ENOMEM, hmm_realloc(heap, 8, GiB, 0, &r));
	ASSERT_EQ(0, hmm_realloc(heap, 8, 300, HMM_ALLOC_ZERO, &r));
	EXPECT_EQ(112, r.offset);
	EXPECT_TRUE(all_bytes(hmm_ptr(heap, 112), 7, 100));
	EXPECT_TRUE(all_bytes(hmm_ptr(heap, 212), 0, 200));
	EXPECT_EQ(-EINVAL, hmm_realloc(heap, 8, 10, 0, &r));

	EXPECT_EQ(0, hmm_realloc(heap, 112, 0, 0, &r));
	EXPECT_EQ(0, r.offset);
	EXPECT_EQ(0, info_of(heap).live.blocks);
}

HMM_TEST(realloc_in_place)
{
	struct hmm *heap = new_heap("compact");
	uint64_t first = alloc(heap, 100), second = alloc(heap, 100);
	struct hmm_result r;

	ASSERT_EQ(0, hmm_realloc(heap, second, 196, 0, &r));
	EXPECT_EQ(second, r.offset);
	EXPECT_EQ(308, info_of(heap).brk);
	ASSERT_EQ(0, hmm_realloc(heap, first, 20, 0, &r));
	EXPECT_STREQ("28-108", list_text(heap));
	ASSERT_EQ(0, hmm_realloc(heap, first, 60, HMM_ALLOC_ZERO, &r));
	EXPECT_EQ(first, r.offset);
	EXPECT_TRUE(all_bytes(hmm_ptr(heap, first + 20), 0, 40));
	EXPECT_STREQ("68-108", list_text(heap));
}

HMM_TEST(realloc_copies_across_segments)
{
	uint32_t *words = hmm_ptr(self->heap, alloc(self->heap, MiB));
	struct hmm_result r;

	for (uint32_t i = 0; i < MiB / 4; i++)
		words[i] = i;
	ASSERT_EQ(0, hmm_realloc(self->heap, hmm_offset(self->heap, words), 2 * MiB, 0, &r));
	words = hmm_ptr(self->heap, r.offset);
	for (uint32_t i = 0; i < MiB / 4; i++)
		ASSERT_EQ(i, words[i]);
}

HMM_TEST(trim_lowers_the_break_and_returns_memory)
{
	uint64_t brk, before = info_of(self->heap).committed;

	alloc(self->heap, 500);
	hmm_free(self->heap, alloc(self->heap, MiB));
	EXPECT_GT(info_of(self->heap).committed, MiB);
	ASSERT_EQ(0, hmm_trim(self->heap, &brk));
	EXPECT_EQ(508, brk);
	EXPECT_EQ(before, info_of(self->heap).committed);
	EXPECT_EQ(SIGBUS, touch(hmm_ptr(self->heap, MiB), false));
}

TEST_HARNESS_MAIN
