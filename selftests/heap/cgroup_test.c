// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A client's memory cgroup is its own affair: it stalls no other client, and kills no neighbour. */
#include <signal.h>

#include "cgroup.h"
#include "fixture.h"

#define GROUP "hmm"

static uint64_t used(void)
{
	return cgroup_get(GROUP, "memory.current", "");
}

static uint64_t count_of(const char *key)
{
	return cgroup_get(GROUP, "memory.events", key);
}

/* Anonymous memory, which without swap cannot be reclaimed. */
static void *occupy(size_t size)
{
	void *ptr = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return memset(ptr, 1, size);
}

static void use_six_mebibytes(const struct hmm *heap)
{
	struct hmm *own;

	cgroup_enter(GROUP);
	own = join(heap, 0);
	memset(hmm_ptr(own, alloc(own, 6 * MiB)), 1, 6 * MiB);
	require(used() >= 6 * MiB && used() < 10 * MiB);
	occupy(8 * MiB);
}

HMM_TEST(a_client_pays_for_what_it_uses_while_it_lives)
{
	if (!cgroup_create(GROUP))
		SKIP(return, "no memory controller");
	cgroup_set(GROUP, "memory.max", "24M");
	for (int round = 0; round < 2; round++) {
		EXPECT_EQ(0, reap(in_child(use_six_mebibytes(self->heap))));
		EXPECT_TRUE(eventually(used() < 2 * MiB));
	}
	EXPECT_GT(info_of(self->heap).brk, 60 * MiB);
	EXPECT_EQ(0, count_of("oom_kill "));
	cgroup_remove(GROUP);
}

static void ask_too_much(struct hmm *heap)
{
	struct hmm_result r;
	struct hmm *copy;

	cgroup_enter(GROUP "/inner");
	require(hmm_alloc(heap, 20 * MiB, 0, 0, &r) == -ENOMEM);
	require(hmm_alloc(heap, 20 * MiB, 2 * MiB, HMM_ALLOC_ZERO, &r) == -ENOMEM);
	require(hmm_realloc(heap, 8, 40 * MiB, 0, &r) == -ENOMEM);
	require(hmm_clone(heap, &copy) == -ENOMEM);
}

HMM_TEST(what_can_never_fit_is_refused_before_any_of_it_is_committed)
{
	uint64_t before;

	if (!cgroup_create(GROUP))
		SKIP(return, "no memory controller");
	cgroup_set(GROUP, "memory.max", "16M");
	cgroup_set(GROUP, "cgroup.subtree_control", "+memory");
	cgroup_create(GROUP "/inner");
	alloc(self->heap, 20 * MiB);
	before = fingerprint(self->heap);
	EXPECT_EQ(0, reap(in_child(ask_too_much(self->heap))));
	EXPECT_EQ(before, fingerprint(self->heap));
	EXPECT_LT(cgroup_get(GROUP, "memory.peak", ""), 4 * MiB);
	cgroup_remove(GROUP "/inner");
	cgroup_remove(GROUP);
}

static void be_a_neighbour(void)
{
	cgroup_enter(GROUP);
	occupy(10 * MiB);
	for (;;)
		munmap(occupy(128 * KiB), 128 * KiB);
}

static void ask_for_what_is_taken(struct hmm *heap)
{
	struct hmm_result r;

	cgroup_enter(GROUP);
	for (int round = 0; round < 8; round++) {
		require(hmm_alloc(heap, 10 * MiB, 0, 0, &r) == -ENOMEM);
		require(info_of(heap).committed == 256 * KiB);
	}
}

HMM_TEST(what_does_not_fit_now_kills_no_neighbour)
{
	pid_t neighbour;

	if (!cgroup_create(GROUP))
		SKIP(return, "no memory controller");
	cgroup_set(GROUP, "memory.max", "16M");
	neighbour = in_child(be_a_neighbour());
	ASSERT_TRUE(eventually(used() > 10 * MiB));
	EXPECT_EQ(0, reap(in_child(ask_for_what_is_taken(self->heap))));
	kill(neighbour, SIGTERM);
	EXPECT_EQ(128 + SIGTERM, reap(neighbour));
	EXPECT_EQ(0, count_of("oom_kill "));
	cgroup_remove(GROUP);
}

static void displace_a_cache(struct hmm *heap)
{
	cgroup_enter(GROUP);
	require(!madvise(occupy(14 * MiB), 14 * MiB, MADV_FREE));
	alloc(heap, 10 * MiB);
}

HMM_TEST(a_cgroup_that_is_full_of_what_can_be_reclaimed_has_room)
{
	if (!cgroup_create(GROUP))
		SKIP(return, "no memory controller");
	cgroup_set(GROUP, "memory.max", "16M");
	EXPECT_EQ(0, reap(in_child(displace_a_cache(self->heap))));
	cgroup_remove(GROUP);
}

enum way { ALLOC, REALLOC, TOUCH, CLONE, CREATE, WAYS };

/* Each way takes far more memory than the cgroup lets through, and so never ends. */
static void be_throttled(enum way way, const struct hmm *heap, uint64_t hole)
{
	struct hmm_config config = preset("classic");
	struct hmm *own = join(heap, 0), *new;
	uint64_t block = alloc(own, 100);
	struct hmm_result r;

	cgroup_enter(GROUP);
	if (way == ALLOC)
		hmm_alloc(own, 32 * MiB, 0, 0, &r);
	if (way == REALLOC)
		hmm_realloc(own, block, 32 * MiB, 0, &r);
	if (way == TOUCH)
		memset(hmm_ptr(own, hole + 2 * MiB), 1, 12 * MiB);
	if (way == CLONE)
		hmm_clone(own, &new);
	for (int i = 0; way == CREATE && i < 128; i++)
		hmm_create(&config, &new);
}

/* Everything that another client might do meanwhile. */
static void get_on(struct hmm *heap)
{
	struct hmm *other = join(heap, 0);
	pid_t idle;

	memset(hmm_ptr(other, alloc(other, MiB)), 1, MiB);
	require(!hmm_free(heap, alloc(heap, 64)));
	require(!hmm_trim(other, NULL));
	require(!damaged_tags(other));
	idle = in_child(pause());
	hmm_close(other);
	kill(idle, SIGKILL);
	require(reap(idle) == 128 + SIGKILL);
	hmm_close(new_heap("compact"));
}

HMM_TEST(a_throttled_client_stalls_nobody)
{
	struct hmm *myheap;
	uint64_t hole;

	/* Live memory for a clone to copy, and free space to touch that no trim can take away. */
	ASSERT_EQ(0, hmm_open(0, &myheap));
	hole = alloc(myheap, 16 * MiB);
	alloc(myheap, 16 * MiB);
	hmm_free(myheap, hole);
	hmm_trim(myheap, NULL);
	for (enum way way = 0; way < WAYS; way++) {
		pid_t slow;

		if (!cgroup_create(GROUP))
			SKIP(return, "no memory controller");
		cgroup_set(GROUP, "memory.high", "1M");
		slow = in_child(be_throttled(way, myheap, hole));
		ASSERT_TRUE(eventually(used() > MiB && count_of("high ")));
		get_on(myheap);
		kill(slow, SIGKILL);
		EXPECT_EQ(128 + SIGKILL, reap(slow))
			TH_LOG("way %d", way);
		cgroup_remove(GROUP);
	}
	hmm_close(myheap);
}

/* If it could be freed meanwhile, the realloc would go on with whatever had taken its place. */
HMM_TEST(a_block_cannot_be_named_while_its_realloc_waits_for_memory)
{
	uint64_t block = alloc_with(self->heap, 100, 0, HMM_ALLOC_PERSIST);
	struct hmm_result r;
	pid_t slow;

	if (!cgroup_create(GROUP))
		SKIP(return, "no memory controller");
	cgroup_set(GROUP, "memory.high", "1M");
	slow = in_child(cgroup_enter(GROUP); hmm_realloc(self->heap, block, 32 * MiB, 0, &r));
	ASSERT_TRUE(eventually(info_of(self->heap).committed > 512 * KiB));
	EXPECT_EQ(-EINVAL, hmm_free(self->heap, block));
	kill(slow, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(slow));
	EXPECT_EQ(0, hmm_free(self->heap, block));
	EXPECT_EQ(256 * KiB, info_of(self->heap).committed);
	cgroup_remove(GROUP);
}

TEST_HARNESS_MAIN
