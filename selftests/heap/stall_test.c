// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * One client is held in the middle of a long call.  Others get on, cannot name its
 * blocks, and find nothing half done if it is killed there or its pointer goes bad.
 */
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

#include "fixture.h"
#include "stall.h"

#define BIG	(32 * MiB)
#define DIRT	0x5a

/*
 * From now on the children run only while this process sleeps, so that whatever it
 * sees them in the middle of, they stay in the middle of until it sleeps again.
 */
static void outrank_children(void)
{
	cpu_set_t cpus;

	CPU_ZERO(&cpus);
	CPU_SET(sched_getcpu(), &cpus);
	require(!sched_setaffinity(0, sizeof(cpus), &cpus));
	require(!sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK,
				    &(struct sched_param){ .sched_priority = 1 }));
}

#define hold_when(condition) do { usleep(200); } while (!(condition))

static volatile char *bytes_at(const struct hmm *heap, uint64_t offset)
{
	return hmm_ptr(heap, offset);
}

/* Leaves @size bytes of dirt in the free block that the next large request will take. */
static uint64_t soil(struct hmm *heap, uint64_t size)
{
	uint64_t block = alloc(heap, size);

	memset(hmm_ptr(heap, block), DIRT, size);
	hmm_free(heap, block);
	return block;
}

/* A heap whose small requests have a hole of their own, below everything else. */
static struct hmm *roomy_heap(void)
{
	struct hmm_config config = preset("compact");
	struct hmm *heap;
	uint64_t hole;

	config.trim_at = 0;
	heap = heap_with(&config);
	hole = alloc(heap, 1000);
	alloc(heap, 8);
	hmm_free(heap, hole);
	return heap;
}

static void get_on(struct hmm *heap)
{
	require(!hmm_free(heap, alloc(heap, 64)));
}

HMM_TEST(while_a_block_is_being_cleared)
{
	struct hmm *heap = roomy_heap();
	uint64_t block = soil(heap, BIG);
	pid_t child;

	outrank_children();
	child = in_child(alloc_with(heap, BIG, 0, HMM_ALLOC_ZERO | HMM_ALLOC_PERSIST));
	hold_when(!bytes_at(heap, block)[100]);
	get_on(heap);
	EXPECT_EQ(-EINVAL, hmm_free(heap, block));
	EXPECT_EQ(DIRT, bytes_at(heap, block)[BIG - 1]);

	kill(child, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(child));
	EXPECT_EQ(0, info_of(heap).persistent.blocks);
}

HMM_TEST(while_a_block_is_being_moved)
{
	struct hmm *heap = roomy_heap();
	uint64_t old = alloc_with(heap, BIG, 0, HMM_ALLOC_PERSIST), new;
	struct hmm_result r;
	pid_t child;

	memset(hmm_ptr(heap, old), 1, BIG);
	alloc(heap, 2000);
	new = soil(heap, BIG + MiB);
	outrank_children();
	child = in_child(hmm_realloc(heap, old, BIG + MiB, 0, &r));
	hold_when(bytes_at(heap, new)[100] == 1);
	get_on(heap);
	EXPECT_EQ(-EINVAL, hmm_free(heap, old));
	EXPECT_EQ(-EINVAL, hmm_take(heap, new, NULL));
	EXPECT_EQ(DIRT, bytes_at(heap, new)[BIG - 1]);

	kill(child, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(child));
	EXPECT_EQ(1, info_of(heap).persistent.blocks);
	EXPECT_EQ(0, hmm_take(heap, old, NULL));
	EXPECT_TRUE(all_bytes(hmm_ptr(heap, old), 1, BIG));
}

HMM_TEST(a_killed_realloc_leaves_no_block_half_cleared)
{
	struct hmm *heap = roomy_heap();
	uint64_t block = alloc_with(heap, 2004, 0, HMM_ALLOC_PERSIST);
	struct hmm_result r;
	pid_t child;

	soil(heap, BIG);
	outrank_children();
	child = in_child(hmm_realloc(heap, block, BIG, HMM_ALLOC_ZERO, &r));
	hold_when(!bytes_at(heap, block)[3000]);
	get_on(heap);
	EXPECT_EQ(DIRT, bytes_at(heap, block)[BIG - 1]);

	kill(child, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(child));
	ASSERT_EQ(0, hmm_take(heap, block, &r));
	EXPECT_TRUE(all_bytes(hmm_ptr(heap, block + 2004), 0, r.size - 2004));
}

HMM_TEST(while_memory_is_being_given_back)
{
	struct hmm *heap = roomy_heap();
	pid_t child;

	soil(heap, BIG);
	outrank_children();
	child = in_child(hmm_trim(heap, NULL));
	hold_when(info_of(heap).committed < BIG);
	get_on(heap);
	EXPECT_GT(info_of(heap).committed, MiB);
	EXPECT_EQ(0, reap(child));
	EXPECT_LT(info_of(heap).committed, MiB);
}

static void alloc_many(struct hmm *heap, size_t count)
{
	struct hmm_op *ops = calloc(count, sizeof(*ops));

	for (size_t i = 0; i < count; i++)
		ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = 8 };
	require(!hmm_batch(heap, ops, count));
	free(ops);
}

HMM_TEST(while_a_client_ends)
{
	struct hmm *heap = roomy_heap();
	pid_t child;

	outrank_children();
	child = in_child(alloc_many(join(heap, 0), 200000));
	hold_when(info_of(heap).frees > 1);
	get_on(heap);
	EXPECT_GT(info_of(heap).live.blocks, 1);
	EXPECT_EQ(0, reap(child));
	EXPECT_TRUE(eventually(info_of(heap).live.blocks == 1));
}

static void keep_checking(const struct hmm *heap, atomic_uint *checks)
{
	while (!damaged_tags(heap))
		++*checks;
}

/* Without gaps between the checks, the writer would get in about once for each. */
HMM_TEST(repeated_checks_do_not_starve_a_writer)
{
	atomic_uint *checks = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
				   0);
	struct hmm *looker = join(self->heap, HMM_FILE_READ_ONLY);
	pid_t checkers[3];

	alloc_many(self->heap, 50000);
	for (int i = 0; i < 3; i++)
		checkers[i] = in_child(keep_checking(looker, checks));
	ASSERT_TRUE(eventually(*checks));
	*checks = 0;
	for (int i = 0; i < 2000; i++)
		get_on(self->heap);
	EXPECT_LT(*checks, 100);
	for (int i = 0; i < 3; i++) {
		kill(checkers[i], SIGKILL);
		EXPECT_EQ(128 + SIGKILL, reap(checkers[i]));
	}
}

static void keep_faulting(const struct hmm *heap, uint64_t block)
{
	for (;;) {
		madvise(hmm_base(heap), MiB, MADV_DONTNEED);
		for (uint64_t at = 0; at < MiB; at += 64 * KiB)
			(void)bytes_at(heap, block)[at];
	}
}

HMM_TEST(page_faults_do_not_starve_a_clone)
{
	uint64_t block = alloc(self->heap, MiB);
	struct hmm *copy;
	pid_t others[4];

	for (int i = 0; i < 4; i++)
		others[i] = in_child(keep_faulting(join(self->heap, i % 2), block));
	for (int i = 0; i < 5; i++) {
		ASSERT_EQ(0, hmm_clone(self->heap, &copy));
		hmm_close(copy);
	}
	for (int i = 0; i < 4; i++) {
		kill(others[i], SIGKILL);
		EXPECT_EQ(128 + SIGKILL, reap(others[i]));
	}
}

/* If the old block could be freed and allocated again, the realloc would free somebody else's. */
HMM_TEST(while_a_realloc_is_telling_its_caller)
{
	for (int bad = 0; bad < 2; bad++) {
		struct hmm *heap = new_heap("implicit");
		struct hmm_realloc_args args = { alloc_with(heap, 100, 0, HMM_ALLOC_PERSIST), 200 };
		struct stall stall;

		memset(hmm_ptr(heap, args.offset), 7, 100);
		if (!stall_prepare(&stall, &args, sizeof(args),
				   offsetof(typeof(args), result.size)))
			SKIP(return, "no userfaultfd");
		stall_start(&stall, heap, HMM_IOC_REALLOC);
		EXPECT_EQ(-EINVAL, hmm_free(heap, args.offset));
		EXPECT_EQ(-EINVAL, hmm_free(heap, 120));
		get_on(heap);

		EXPECT_EQ(bad ? -EFAULT : 0, stall_end(&stall, bad));
		EXPECT_EQ(1, info_of(heap).persistent.blocks);
		EXPECT_TRUE(all_bytes(hmm_ptr(heap, bad ? args.offset : 120), 7, 100));
		EXPECT_EQ(0, hmm_free(heap, bad ? args.offset : 120));
	}
}

HMM_TEST(while_a_batch_is_telling_its_caller)
{
	const struct hmm_op ops[] = {
		{ .code = HMM_OP_ALLOC, .size = 100, .flags = HMM_ALLOC_PERSIST },
		{ .code = HMM_OP_FREE, .offset = 8 },
		{ .code = HMM_OP_ALLOC, .size = 100, .flags = HMM_ALLOC_PERSIST },
		{ .code = HMM_OP_ALLOC, .size = 100 },
	};

	for (int bad = 0; bad < 2; bad++) {
		struct hmm_batch_args batch = { .count = ARRAY_SIZE(ops) };
		struct hmm *heap = new_heap("classic");
		struct stall stall;

		/* So that no operation needs memory, and all run in one hold of the lock. */
		hmm_free(heap, alloc_with(heap, 100, 0, HMM_ALLOC_PERSIST));
		if (!stall_prepare(&stall, &ops, sizeof(ops), 3 * sizeof(*ops)))
			SKIP(return, "no userfaultfd");
		batch.ops = (uintptr_t)stall.data;
		stall.args = &batch;
		stall_start(&stall, heap, HMM_IOC_BATCH);
		EXPECT_EQ(-EINVAL, hmm_free(heap, 8));
		get_on(heap);

		EXPECT_EQ(bad ? -EFAULT : 0, stall_end(&stall, bad));
		EXPECT_EQ(bad ? 0 : 2, info_of(heap).live.blocks);
		EXPECT_EQ(0, damaged_tags(heap));
	}
}

TEST_HARNESS_MAIN
