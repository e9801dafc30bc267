// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Heaps made with HMM_CONFIG_NO_STORE, whose clients keep the bytes. */
#include <signal.h>

#include "cgroup.h"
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

static struct hmm *forking_heap(const struct hmm *via)
{
	struct hmm_create_args args = { preset("stepped"), { HMM_FILE_COPY_ON_FORK } };
	struct hmm *heap;

	args.config.limit = 32 * GiB;
	args.config.flags |= HMM_CONFIG_NO_STORE;
	require(!hmm_from_fd(call(via, HMM_IOC_CREATE, &args), &heap));
	return heap;
}

/* In a child: how many blocks its own copy of @heap has, or an error.  It then adds one. */
static int blocks_inherited(const struct hmm *heap)
{
	struct hmm_reopen_args args = { .address = (uintptr_t)hmm_base(heap) };
	int blocks, fd = call(heap, HMM_IOC_REOPEN, &args);
	struct hmm *own;

	if (fd < 0)
		return fd;
	require(!hmm_from_fd(fd, &own));
	blocks = info_of(own).own.blocks;
	alloc(own, 100);
	require(!damaged_tags(own));
	return blocks;
}

/* A child, and its own child too, that ask for their heaps only once @go has been closed. */
static pid_t late_child(const struct hmm *heap, const int go[2], int blocks)
{
	pid_t grandchild, child = fork();
	char byte;

	if (child)
		return child;
	grandchild = fork();
	close(go[1]);
	require(!read(go[0], &byte, 1));
	require(blocks_inherited(heap) == blocks);
	_exit(grandchild ? reap(grandchild) : 0);
}

HMM_TEST(each_child_has_the_heap_as_it_was_at_its_fork)
{
	struct hmm *heap = forking_heap(self->heap);
	uint64_t before = charged();
	pid_t children[6];
	int go[2];

	ASSERT_EQ(0, pipe(go));
	for (int i = 0; i < 6; i++) {
		if (i % 2 == 0)
			alloc(heap, 100);
		children[i] = late_child(heap, go, i / 2 + 1);
	}
	close(go[1]);
	for (int i = 0; i < 6; i++)
		EXPECT_EQ(0, reap(children[i]));
	EXPECT_EQ(3, info_of(heap).live.blocks);
	hmm_trim(heap, NULL);
	EXPECT_TRUE(eventually(charged() < before + 16 * KiB));
}

HMM_TEST(a_child_that_never_asks_costs_no_copy)
{
	struct hmm *heap = forking_heap(self->heap);
	uint64_t id = info_of(heap).heap;

	for (int i = 0; i < 5; i++) {
		EXPECT_EQ(0, reap(in_child()));
		alloc(heap, 100);
	}
	EXPECT_EQ(id + 1, info_of(new_heap("classic")).heap);
}

HMM_TEST(a_copy_that_cannot_be_made_fails_the_child_and_not_the_parent)
{
	struct hmm *heap = forking_heap(self->heap);
	uint64_t cap, block = alloc(heap, 100);
	int freed, go[2];
	pid_t child;

	ASSERT_EQ(0, pipe(go));
	child = late_child(heap, go, -ENOMEM);
	cap = set_cap(1);
	freed = hmm_free(heap, block);
	set_cap(cap);
	close(go[1]);
	EXPECT_EQ(0, freed);
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(1, info_of(heap).failed_forks);
}

static void ask_twice(const struct hmm *heap)
{
	uint64_t cap = set_cap(1);
	int refused = blocks_inherited(heap);

	set_cap(cap);
	require(refused == -ENOMEM && blocks_inherited(heap) == 1);
}

HMM_TEST(one_childs_shortage_harms_neither_its_next_try_nor_its_sibling)
{
	struct hmm *heap = forking_heap(self->heap);
	pid_t sibling;
	int go[2];

	alloc(heap, 100);
	ASSERT_EQ(0, pipe(go));
	sibling = late_child(heap, go, 1);
	EXPECT_EQ(0, reap(in_child(ask_twice(heap))));
	close(go[1]);
	EXPECT_EQ(0, reap(sibling));
}

/* Or else a reader that kept forking would have the writers make all its copies. */
HMM_TEST(once_another_process_has_made_its_copy_a_fork_makes_its_own)
{
	struct hmm *heap = forking_heap(self->heap), *writer = join(heap, 0);
	uint64_t cap, block = alloc(writer, 100);
	int freed, go[2];
	pid_t child;

	EXPECT_EQ(0, reap(in_child(alloc(writer, 100))));
	ASSERT_EQ(0, pipe(go));
	child = late_child(heap, go, 2);
	cap = set_cap(1);
	freed = hmm_free(writer, block);
	set_cap(cap);
	close(go[1]);
	EXPECT_EQ(0, freed);
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(0, info_of(heap).failed_forks);
}

static void come_and_go(const struct hmm *heap)
{
	struct hmm *visitor = join(heap, 0);

	require(!hmm_set_inbox(visitor, 1, 0));
	hmm_close(visitor);
}

HMM_TEST(a_client_that_leaves_with_nothing_costs_no_copy)
{
	struct hmm *heap = forking_heap(self->heap);
	uint64_t id = info_of(heap).heap;

	EXPECT_EQ(0, reap(in_child(come_and_go(heap))));
	EXPECT_EQ(id + 1, info_of(new_heap("classic")).heap);
}

enum way { CLONE, REOPEN, CHANGE, SET_FIT, WAYS };

/* In a child.  The last two ways change the parent's heap, and so copy it for the child. */
static void copy_throttled(enum way way, struct hmm *heap)
{
	struct hmm *copy;

	cgroup_enter("hmm");
	if (way == CLONE)
		hmm_clone(heap, &copy);
	if (way == REOPEN)
		blocks_inherited(heap);
	if (way == CHANGE)
		alloc(heap, 100);
	if (way == SET_FIT)
		hmm_set_fit(heap, HMM_FIT_BEST);
	pause();
}

static bool is_asleep(pid_t pid)
{
	char *stat = read_text("/proc/%d/stat", pid);
	const bool running = strstr(stat, ") R ");

	free(stat);
	return !running;
}

/* The index's table takes 24 MiB, which is far more than the cgroup lets through. */
static bool has_its_table(void)
{
	return cgroup_get("hmm", "memory.peak", "") > 16 * MiB;
}

/* Some kernels' vmalloc is throttled only once it has all its pages; there nobody can be held. */
HMM_TEST(a_client_that_is_throttled_while_it_copies_the_index_stalls_nobody)
{
	for (enum way way = 0; way < WAYS; way++) {
		struct hmm *heap = forking_heap(self->heap);
		pid_t slow;
		bool held;

		alloc(heap, 30 * GiB);
		if (!cgroup_create("hmm"))
			SKIP(return, "no memory controller");
		cgroup_set("hmm", "memory.high", "512K");
		slow = in_child(copy_throttled(way, heap));
		ASSERT_TRUE(eventually(cgroup_get("hmm", "memory.events", "high ") &&
				       is_asleep(slow)));
		held = !has_its_table();
		EXPECT_EQ(0, hmm_set_fit(heap, HMM_FIT_FIRST));
		EXPECT_EQ(0, hmm_free(heap, alloc(heap, 64)));
		EXPECT_FALSE(held && has_its_table())
			TH_LOG("way %d", way);
		kill(slow, SIGKILL);
		EXPECT_EQ(128 + SIGKILL, reap(slow));
		cgroup_remove("hmm");
		hmm_close(heap);
	}
}

TEST_HARNESS_MAIN
