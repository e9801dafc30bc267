// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Batches: their order, their results, and signals. */
#include <signal.h>
#include <sys/time.h>

#include "fixture.h"

HMM_TEST(each_operation_has_its_own_result)
{
	struct hmm_op ops[] = {
		{ HMM_OP_ALLOC, .size = 500 },
		{ HMM_OP_FREE, .offset = 16 },
		{ HMM_OP_REALLOC, .offset = 8, .size = 900 },
		{ HMM_OP_SET_FIT, .arg = HMM_FIT_WORST },
		{ HMM_OP_ALLOC, .size = 8 },
		{ HMM_OP_GIVE, .offset = 512 },
		{ HMM_OP_TAKE, .offset = 512 },
		{ HMM_OP_ALLOC, .size = GiB },
		{ 0 },
		{ HMM_OP_FREE, .offset = 512, .size = 1 },
		{ HMM_OP_SET_FIT, .arg = 1ULL << 32 },
		{ HMM_OP_FREE, .offset = 512 },
	};
	static const uint64_t offsets[] = { 8, 0, 512, 0, 1416, 0, 512, 0, 0, 0, 0, 0 };
	static const uint32_t errors[] = { 0, EINVAL, 0,      0,      0,      0,
					   0, ENOMEM, EINVAL, EINVAL, EINVAL, 0 };

	ASSERT_EQ(0, hmm_batch(self->heap, ops, ARRAY_SIZE(ops)));
	for (size_t i = 0; i < ARRAY_SIZE(ops); i++) {
		EXPECT_EQ(offsets[i], ops[i].result.offset);
		EXPECT_EQ(errors[i], ops[i].result.error);
	}
	EXPECT_STREQ("4-1412 1428-5004", list_text(self->heap));
}

HMM_TEST(an_array_that_ends_early_says_how_much_ran)
{
	size_t whole = getpagesize() / sizeof(struct hmm_op);
	struct hmm_op *ops = guarded_page();
	struct hmm_batch_args batch = { .ops = (uintptr_t)ops, .count = whole + 20 };
	struct hmm *heap = new_heap("compact");

	for (size_t i = 0; i < whole; i++)
		ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = 12 };
	EXPECT_EQ(-EFAULT, call(heap, HMM_IOC_BATCH, &batch));
	ASSERT_GT(batch.done, 0);
	EXPECT_EQ(batch.done, info_of(heap).live.blocks);
	EXPECT_EQ(8 + 16 * (batch.done - 1), ops[batch.done - 1].result.offset);
}

static void ignore(int number)
{
}

/* Returns how often the call was interrupted. */
static int run_whole(const struct hmm *heap, struct hmm_op *ops)
{
	struct hmm_batch_args batch = { .ops = (uintptr_t)ops, .count = HMM_BATCH_MAX };
	int ret, interrupted = 0;

	while ((ret = call(heap, HMM_IOC_BATCH, &batch)) == -EINTR)
		interrupted++;
	require(!ret && batch.done == HMM_BATCH_MAX);
	return interrupted;
}

HMM_TEST(signals_neither_lose_nor_repeat_an_operation)
{
	const struct itimerval often = { { 0, 2000 }, { 0, 2000 } }, never = {};
	static struct hmm_op ops[HMM_BATCH_MAX];
	uint64_t rounds = 0, interrupted = 0;

	/* One free block, so that the offsets are known. */
	hmm_free(self->heap, alloc(self->heap, 100 * KiB));
	signal(SIGALRM, ignore);
	setitimer(ITIMER_REAL, &often, NULL);
	for (; rounds < 100 || interrupted < 20; rounds++) {
		sigaction(SIGALRM, &(struct sigaction){ .sa_handler = ignore,
			  .sa_flags = rounds % 2 ? SA_RESTART : 0 }, NULL);
		for (int i = 0; i < HMM_BATCH_MAX; i++)
			ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = 12 };
		interrupted += run_whole(self->heap, ops);
		for (int i = 0; i < HMM_BATCH_MAX; i++) {
			ASSERT_EQ(8 + 16 * i, ops[i].result.offset);
			ops[i] = (struct hmm_op){ HMM_OP_FREE, .offset = ops[i].result.offset,
						  .result.error = EIO };
		}
		interrupted += run_whole(self->heap, ops);
		for (int i = 0; i < HMM_BATCH_MAX; i++)
			ASSERT_EQ(0, ops[i].result.error);
		ASSERT_LT(rounds, 100000);
	}
	setitimer(ITIMER_REAL, &never, NULL);
	EXPECT_EQ(1 + rounds * HMM_BATCH_MAX, info_of(self->heap).allocs);
	EXPECT_EQ(1 + rounds * HMM_BATCH_MAX, info_of(self->heap).frees);
}

TEST_HARNESS_MAIN
