// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Page faults against a moving break, and arguments that lie in the heap itself. */
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/syscall.h>

#include "dice.h"
#include "fixture.h"

#define BIG (2 * MiB)

static atomic_bool stop;

static void *fault_pages(void *heap)
{
	struct dice dice = { .seed = gettid() };
	const size_t size = getpagesize();

	while (!stop) {
		char *page = (char *)hmm_base(heap) + roll(&dice, BIG / size) * size;
		int number = touch(page, false);

		require(!number || number == SIGBUS);
		/* So that the next touch is a fault again, and mmap_lock has writers. */
		if (!roll(&dice, 8))
			mmap(page, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
			     hmm_fd(heap), page - (char *)hmm_base(heap));
	}
	return NULL;
}

HMM_TEST(no_stale_page_after_the_break_has_fallen_and_risen)
{
	struct hmm *heap = new_heap("compact"), *other = join(heap, 0);
	pthread_t threads[2];

	for (int i = 0; i < 2; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, fault_pages, i ? heap : other));
	for (int round = 1; round <= 60; round++) {
		uint64_t block = alloc_with(heap, BIG, 0, HMM_ALLOC_ZERO);

		for (uint64_t at = block + 64; at < BIG; at += 4096) {
			ASSERT_EQ(0, *(char *)hmm_ptr(other, at));
			*(char *)hmm_ptr(heap, at) = round;
			ASSERT_EQ(round, *(char *)hmm_ptr(other, at));
		}
		ASSERT_EQ(0, hmm_free(heap, block));
		ASSERT_EQ(4, info_of(heap).brk);
		ASSERT_EQ(0, hmm_trim(heap, NULL));
	}
	stop = true;
	for (int i = 0; i < 2; i++)
		pthread_join(threads[i], NULL);
	ASSERT_EQ(0, hmm_trim(heap, NULL));
	EXPECT_EQ(SIGBUS, touch(hmm_ptr(other, BIG - 64), false));
}

HMM_TEST(a_falling_break_leaves_other_heaps_mapped)
{
	struct hmm *heap = new_heap("compact");
	char *mine = hmm_ptr(self->heap, alloc(self->heap, BIG));
	unsigned char present;

	memset(mine, 3, BIG);
	hmm_free(heap, alloc(heap, BIG));
	hmm_trim(heap, NULL);
	ASSERT_EQ(0, mincore((char *)hmm_base(self->heap) + MiB, 1, &present));
	EXPECT_EQ(1, present & 1);
	EXPECT_TRUE(all_bytes(mine, 3, BIG));
}

HMM_TEST(new_memory_shows_nothing_of_earlier_heaps)
{
	for (int round = 0; round < 4; round++) {
		struct hmm *heap = new_heap("compact");
		char *block = hmm_ptr(heap, alloc(heap, 4 * MiB));

		ASSERT_TRUE(all_bytes(hmm_base(heap), 0, 4));
		ASSERT_TRUE(all_bytes(block, 0, info_of(heap).committed - 8));
		memset(block, 0xaa, info_of(heap).committed - 8);
		hmm_close(heap);
	}
}

/* @args is written through one mapping, and passed through another that has no pages yet. */
static int call_untouched(const struct hmm *heap, unsigned long request, const void *args)
{
	struct hmm *fresh = join(heap, 0);
	int ret = call(heap, request, hmm_ptr(fresh, hmm_offset(heap, args)));

	hmm_close(fresh);
	return ret;
}

HMM_TEST(arguments_on_untouched_pages_of_the_heap)
{
	struct hmm *heap = self->heap, *fresh = join(heap, 0);
	char *room = hmm_ptr(heap, alloc(heap, MiB));
	struct hmm_alloc_args *args = (void *)(room + 100 * KiB);
	struct hmm_op *ops = (void *)(room + 240 * KiB);
	struct hmm_batch_args *batch = (void *)(room + 900 * KiB);

	*args = (struct hmm_alloc_args){ .size = 20 * MiB };
	EXPECT_EQ(0, call_untouched(heap, HMM_IOC_ALLOC, args));
	EXPECT_NE(0, args->result.offset);

	for (int i = 0; i < HMM_BATCH_MAX; i++)
		ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = 100 };
	*batch = (struct hmm_batch_args){ (uintptr_t)hmm_ptr(fresh, hmm_offset(heap, ops)),
					  .count = HMM_BATCH_MAX };
	EXPECT_EQ(0, call_untouched(heap, HMM_IOC_BATCH, batch));
	EXPECT_EQ(0, call_untouched(heap, HMM_IOC_INFO, room + 600 * KiB));
	EXPECT_EQ(2 + HMM_BATCH_MAX, ((struct hmm_info *)(room + 600 * KiB))->live.blocks);
}

HMM_TEST(arguments_in_the_block_being_freed)
{
	struct hmm_config config = preset("compact");
	struct hmm_realloc_args *move;
	struct hmm_free_args *args;
	struct hmm *heap;
	uint64_t block;

	config.release_at = MiB;
	heap = heap_with(&config);
	block = alloc(heap, BIG);
	args = hmm_ptr(heap, block + BIG - 64);
	*args = (struct hmm_free_args){ .offset = block };
	EXPECT_EQ(0, call(heap, HMM_IOC_FREE, args));
	EXPECT_EQ(SIGBUS, touch(args, false));

	block = alloc(heap, 100);
	alloc(heap, 100);
	move = hmm_ptr(heap, block);
	*move = (struct hmm_realloc_args){ .offset = block, .size = 1000 };
	EXPECT_EQ(0, call(heap, HMM_IOC_REALLOC, move));
	EXPECT_EQ(216, move->result.offset);
	EXPECT_EQ(0, damaged_tags(heap));
}

HMM_TEST(a_batch_that_frees_its_own_array_leaks_nothing)
{
	struct hmm_config config = preset("compact");
	struct hmm_batch_args batch = { .count = 2 };
	uint64_t moving, fence, block;
	struct hmm_op *ops;
	struct hmm *heap;

	config.release_at = MiB;
	heap = heap_with(&config);
	moving = alloc_with(heap, 12, 0, HMM_ALLOC_PERSIST);
	fence = alloc(heap, 12);
	block = alloc(heap, BIG);
	memset(hmm_ptr(heap, moving), 7, 12);
	ops = hmm_ptr(heap, block + BIG - 1024);
	ops[0] = (struct hmm_op){ .code = HMM_OP_FREE, .offset = block };
	ops[1] = (struct hmm_op){ .code = HMM_OP_REALLOC, .offset = moving, .size = 200 };
	batch.ops = (uintptr_t)ops;
	EXPECT_EQ(-EFAULT, call(heap, HMM_IOC_BATCH, &batch));

	EXPECT_EQ(0, hmm_free(heap, fence));
	EXPECT_EQ(1, info_of(heap).live.blocks);
	EXPECT_EQ(16, info_of(heap).persistent.bytes);
	EXPECT_TRUE(all_bytes(hmm_ptr(heap, moving), 7, 12));
	EXPECT_EQ(0, damaged_tags(heap));
}

static struct hmm *reopen(const struct hmm *via, const void *address)
{
	struct hmm_reopen_args args = { .address = (uintptr_t)address };
	struct hmm *heap;

	require(!hmm_from_fd(call(via, HMM_IOC_REOPEN, &args), &heap));
	return heap;
}

/* The two mappings of the clone hang from different heaps' inodes, and then one of those goes. */
static void grandchild(struct hmm *inherited, struct hmm *remapped)
{
	struct hmm *own = reopen(remapped, hmm_base(remapped));
	uint64_t block = alloc(own, BIG);

	memset(hmm_ptr(inherited, block), 4, BIG);
	require(all_bytes(hmm_ptr(remapped, block), 4, BIG));
	for (int round = 0; round < 2; round++) {
		require(!hmm_free(own, block) && !hmm_trim(own, NULL));
		require(touch(hmm_ptr(remapped, BIG - 64), false) == SIGBUS);
		require(round || touch(hmm_ptr(inherited, BIG - 64), false) == SIGBUS);
		hmm_close(round ? NULL : inherited);
		block = alloc(own, BIG);
		memset(hmm_ptr(remapped, block), 5, BIG);
	}
}

HMM_TEST(all_of_a_childs_mappings_follow_its_clone)
{
	struct hmm_create_args args = { preset("compact"), { HMM_FILE_COPY_ON_FORK } };
	struct hmm *heap;
	pid_t child;

	ASSERT_EQ(0, hmm_from_fd(call(self->heap, HMM_IOC_CREATE, &args), &heap));
	child = fork();
	if (!child) {
		struct hmm *remapped = reopen(heap, hmm_base(heap));

		child = fork();
		if (!child)
			grandchild(heap, remapped);
		_exit(child ? reap(child) : 0);
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(0, info_of(heap).allocs);
}

struct stalled {
	const struct hmm *heap;
	struct hmm_alloc_args *args;
};

static void *alloc_stalled(void *arg)
{
	const struct stalled *s = arg;

	require(!call(s->heap, HMM_IOC_ALLOC, s->args));
	return NULL;
}

HMM_TEST(a_client_stuck_in_a_page_fault_stalls_nobody)
{
	size_t page = getpagesize();
	char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
			   0);
	struct stalled stalled = { self->heap, (void *)(pages + page - 24) };
	struct uffdio_register range = { { (uintptr_t)pages + page, page },
					 .mode = UFFDIO_REGISTER_MODE_MISSING };
	int uffd = syscall(SYS_userfaultfd, 0);
	struct uffd_msg message;
	pthread_t thread;

	if (uffd < 0)
		SKIP(return, "no userfaultfd");
	stalled.args->size = 100;
	ASSERT_EQ(0, ioctl(uffd, UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API }));
	ASSERT_EQ(0, ioctl(uffd, UFFDIO_REGISTER, &range));
	ASSERT_EQ(0, pthread_create(&thread, NULL, alloc_stalled, &stalled));
	ASSERT_EQ(sizeof(message), read(uffd, &message, sizeof(message)));

	EXPECT_EQ(8, alloc(self->heap, 100));
	close(uffd);
	pthread_join(thread, NULL);
	EXPECT_EQ(112, stalled.args->result.offset);
}

TEST_HARNESS_MAIN
