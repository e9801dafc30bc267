// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Each way in which a call is refused, and that the heap is then unchanged. */
#include "fixture.h"

#define REFUSED(error, call) do {				\
	uint64_t before = fingerprint(self->heap);		\
								\
	EXPECT_EQ(-(error), call);				\
	EXPECT_EQ(before, fingerprint(self->heap));		\
} while (0)

#define CALL(name, type, ...) call(self->heap, HMM_IOC_##name, &(struct type){ __VA_ARGS__ })

HMM_TEST(free_of_null_succeeds)
{
	REFUSED(0, hmm_free(self->heap, 0));
}

HMM_TEST(an_offset_that_is_no_live_block)
{
	uint64_t live = alloc(self->heap, 100), freed = alloc(self->heap, 100);
	uint64_t brk = info_of(self->heap).brk;
	const uint64_t offsets[] = { freed, live + 8, live + 1, live - 4, 1, brk + 4, brk + MiB,
				     live + (1ULL << 32), live + (1ULL << 35), -8ULL };
	struct hmm_result r;

	alloc(self->heap, 100);
	hmm_free(self->heap, freed);
	/* A forged header makes no block. */
	*(uint32_t *)hmm_ptr(self->heap, live + 4) = 13;
	for (size_t i = 0; i < ARRAY_SIZE(offsets); i++) {
		REFUSED(EINVAL, hmm_free(self->heap, offsets[i]));
		REFUSED(EINVAL, hmm_realloc(self->heap, offsets[i], 10, 0, &r));
		REFUSED(EINVAL, hmm_give(self->heap, offsets[i], 0));
		REFUSED(EINVAL, hmm_take(self->heap, offsets[i], NULL));
	}
}

HMM_TEST(another_clients_block)
{
	uint64_t theirs = alloc(join(self->heap, 0), 100);
	struct hmm_result r;

	REFUSED(EPERM, hmm_free(self->heap, theirs));
	REFUSED(EPERM, hmm_realloc(self->heap, theirs, 1000, 0, &r));
	REFUSED(EPERM, hmm_realloc(self->heap, theirs, 0, 0, &r));
	REFUSED(EPERM, hmm_give(self->heap, theirs, hmm_id(self->heap)));
	REFUSED(EPERM, hmm_take(self->heap, theirs, NULL));
}

HMM_TEST(giving_to_a_client_that_is_gone_or_only_looks)
{
	struct hmm *other = join(self->heap, 0);
	uint64_t gone = hmm_id(other), block = alloc(self->heap, 100);

	hmm_close(other);
	join(self->heap, 0);
	REFUSED(ESRCH, hmm_give(self->heap, block, gone));
	REFUSED(ESRCH, hmm_give(self->heap, block, hmm_id(new_heap("classic"))));
	REFUSED(ESRCH, hmm_give(self->heap, block, -1ULL));
	REFUSED(EACCES, hmm_give(self->heap, block, hmm_id(join(self->heap, HMM_FILE_READ_ONLY))));
	EXPECT_EQ(0, hmm_free(self->heap, block));
}

HMM_TEST(sizes_that_are_too_large)
{
	static const uint64_t edges[] = { 256 * MiB + 60, 1ULL << 32, 1ULL << 35, 1ULL << 63,
					  -65ULL };
	uint64_t block = alloc(self->heap, 100);
	struct hmm_result r;

	for (size_t i = 0; i < ARRAY_SIZE(edges); i++) {
		for (int near = -64; near <= 64; near += 4) {
			REFUSED(ENOMEM, hmm_alloc(self->heap, edges[i] + near, 0, 0, &r));
			REFUSED(ENOMEM, hmm_alloc(self->heap, edges[i] + near, 2 * MiB, 0, &r));
			REFUSED(ENOMEM, hmm_realloc(self->heap, block, edges[i] + near, 0, &r));
		}
	}
	EXPECT_EQ(5 * 33 * 3, info_of(self->heap).failed);
}

HMM_TEST(flags_padding_and_values)
{
	uint64_t block = alloc(self->heap, 100), at = (uintptr_t)guarded_page();

	REFUSED(EINVAL, CALL(ALLOC, hmm_alloc_args, .size = 0));
	REFUSED(EINVAL, CALL(ALLOC, hmm_alloc_args, .size = 1, .flags = 4));
	REFUSED(EINVAL, CALL(ALLOC, hmm_alloc_args, .size = 1, .pad = 1));
	REFUSED(EINVAL, CALL(ALLOC, hmm_alloc_args, .size = 1, .align = 24));
	REFUSED(EINVAL, CALL(ALLOC, hmm_alloc_args, .size = 1, .align = 4 * MiB));
	REFUSED(EINVAL, CALL(FREE, hmm_free_args, .offset = block, .flags = 1));
	REFUSED(EINVAL, CALL(FREE, hmm_free_args, .offset = block, .pad = 1));
	REFUSED(EINVAL, CALL(REALLOC, hmm_realloc_args, block, 1, .flags = HMM_ALLOC_PERSIST));
	REFUSED(EINVAL, CALL(REALLOC, hmm_realloc_args, block, 1, .pad = 1));
	REFUSED(EINVAL, CALL(GIVE, hmm_give_args, .offset = block, .flags = 1));
	REFUSED(EINVAL, CALL(GIVE, hmm_give_args, .offset = block, .pad = 1));
	REFUSED(EINVAL, CALL(TAKE, hmm_take_args, .offset = block, .flags = 1));
	REFUSED(EINVAL, CALL(TAKE, hmm_take_args, .offset = block, .pad = 1));
	REFUSED(EINVAL, CALL(SET_FIT, hmm_fit_args, .fit = 5));
	REFUSED(EINVAL, CALL(SET_FIT, hmm_fit_args, .flags = 1));
	REFUSED(EINVAL, CALL(BATCH, hmm_batch_args, .ops = at, .count = HMM_BATCH_MAX + 1));
	REFUSED(EINVAL, CALL(BATCH, hmm_batch_args, .ops = at, .count = 1, .done = 2));
	REFUSED(EINVAL, CALL(BATCH, hmm_batch_args, .flags = 1));
	REFUSED(EINVAL, CALL(BATCH, hmm_batch_args, .pad = 1));
	REFUSED(EINVAL, CALL(TRIM, hmm_trim_args, .flags = 1));
	REFUSED(EINVAL, CALL(TRIM, hmm_trim_args, .pad = 1));
	REFUSED(EINVAL, CALL(WALK, hmm_walk_args, .records = at, .count = 0));
	REFUSED(EINVAL, CALL(WALK, hmm_walk_args, .records = at, .count = 1, .flags = 2));
	REFUSED(EINVAL, CALL(CLIENTS, hmm_walk_args, .records = at, .count = 1, .flags = 1));
	REFUSED(EINVAL, CALL(CHECK, hmm_check_args, .flags = 1));
	REFUSED(EINVAL, CALL(PRESET, hmm_preset, .pad = 1));
	REFUSED(ENOENT, CALL(PRESET, hmm_preset, .index = -1));
	REFUSED(EINVAL, CALL(JOIN, hmm_file_args, .flags = 4));
	REFUSED(EINVAL, CALL(JOIN, hmm_file_args, .flags = 3));
	REFUSED(EINVAL, CALL(CLONE, hmm_file_args, .pad = 1));
	REFUSED(EINVAL, CALL(REOPEN, hmm_reopen_args, .address = at));
	REFUSED(EINVAL, CALL(REOPEN, hmm_reopen_args, .address = (uintptr_t)hmm_base(self->heap)));
	EXPECT_EQ(-EINVAL, hmm_set_fit(new_heap("explicit"), HMM_FIT_NEXT));
}

HMM_TEST(impossible_configurations)
{
#define CONFIG(...) { .align = 8, .limit = MiB, __VA_ARGS__ }
	static const struct hmm_config configs[] = {
		CONFIG(.layout = 5), CONFIG(.order = 3), CONFIG(.split = 2), CONFIG(.fit = 5),
		CONFIG(.realloc = 2), CONFIG(.flags = 8), CONFIG(.reserved[5] = 1),
		CONFIG(.merge = 3), CONFIG(.pad = 1),
		CONFIG(.merge = HMM_MERGE_BUDDY, .order = HMM_ORDER_FIFO),
		CONFIG(.merge = HMM_MERGE_BUDDY, .split = HMM_SPLIT_HIGH),
		CONFIG(.merge = HMM_MERGE_BUDDY, .realloc = HMM_REALLOC_IN_PLACE),
		CONFIG(.merge = HMM_MERGE_BUDDY, .trim_at = MiB),
		CONFIG(.merge = HMM_MERGE_BUDDY, .initial = 48),
		CONFIG(.fit = HMM_FIT_NEXT, .order = HMM_ORDER_LIFO),
		CONFIG(.grow_step = 12), CONFIG(.grow_step = -8ULL),
		CONFIG(.initial = 8), CONFIG(.initial = 20), CONFIG(.initial = MiB),
		CONFIG(.layout = HMM_LAYOUT_TAGGED, .release_at = MiB),
		{ .align = 0, .limit = MiB }, { .align = 2, .limit = MiB },
		{ .align = 24, .limit = MiB }, { .align = 128, .limit = MiB },
		{ .align = 8, .limit = 19 }, { .align = 8, .limit = 4 * GiB + 1 },
		{ .align = 8, .limit = 32 * GiB + 1, .layout = HMM_LAYOUT_WIDE },
	};

	for (size_t i = 0; i < ARRAY_SIZE(configs); i++) {
		EXPECT_EQ(-EINVAL, CALL(CREATE, hmm_create_args, .config = configs[i]))
			TH_LOG("configuration %zu", i);
	}
	EXPECT_LE(0, CALL(CREATE, hmm_create_args, .config = CONFIG()));
	EXPECT_LE(0, CALL(CREATE, hmm_create_args,
			  .config = { .align = 8, .limit = 32 * GiB, .layout = HMM_LAYOUT_WIDE }));
}

HMM_TEST(bad_pointers)
{
	static const unsigned long requests[] = {
		HMM_IOC_INFO, HMM_IOC_PRESET, HMM_IOC_WALK, HMM_IOC_CLIENTS, HMM_IOC_CHECK,
		HMM_IOC_ALLOC, HMM_IOC_FREE, HMM_IOC_REALLOC, HMM_IOC_GIVE, HMM_IOC_TAKE,
		HMM_IOC_SET_FIT, HMM_IOC_BATCH, HMM_IOC_TRIM, HMM_IOC_CREATE, HMM_IOC_JOIN,
		HMM_IOC_CLONE, HMM_IOC_REOPEN, HMM_IOC_ATTACH, HMM_IOC_INBOXES, HMM_IOC_SEND,
		HMM_IOC_PUBLISH, HMM_IOC_RECEIVE, HMM_IOC_SET_INBOX, HMM_IOC_ALLOC_STRIPS,
		HMM_IOC_FREE_STRIPS,
	};

	alloc(self->heap, 100);
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		REFUSED(EFAULT, call(self->heap, requests[i], NULL));
		REFUSED(EFAULT, call(self->heap, requests[i], (void *)-4096L));
	}
	REFUSED(EFAULT, CALL(BATCH, hmm_batch_args, .ops = 16, .count = 1));
	REFUSED(EFAULT, CALL(WALK, hmm_walk_args, .records = 16, .count = 1));
}

HMM_TEST(a_result_that_cannot_be_written)
{
	struct {
		struct hmm_alloc_args alloc;
		struct hmm_realloc_args realloc;
		struct hmm_op op;
	} *page = guarded_page();
	struct hmm_alloc_args *cut = (void *)((char *)page + getpagesize() - 40);

	page->alloc.size = 100000;
	page->realloc = (struct hmm_realloc_args){ .offset = alloc(self->heap, 8), .size = 100000 };
	page->op = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = 100000 };
	cut->size = 100000;
	REFUSED(EFAULT, call(self->heap, HMM_IOC_ALLOC, cut));

	ASSERT_EQ(0, mprotect(page, 1, PROT_READ));
	REFUSED(EFAULT, call(self->heap, HMM_IOC_ALLOC, &page->alloc));
	REFUSED(EFAULT, call(self->heap, HMM_IOC_REALLOC, &page->realloc));
	REFUSED(EFAULT, CALL(BATCH, hmm_batch_args, .ops = (uintptr_t)&page->op, .count = 1));
}

HMM_TEST(unknown_ioctls)
{
	void *page = guarded_page();

	REFUSED(ENOTTY, call(self->heap, _IO(HMM_IOC_MAGIC, 0xff), page));
	REFUSED(ENOTTY, call(self->heap, _IOWR(HMM_IOC_MAGIC, 0x10, char[56]), page));
	REFUSED(ENOTTY, call(self->heap, TCGETS, page));
}

TEST_HARNESS_MAIN
