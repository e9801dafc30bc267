// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Memory follows use: what is committed, and when it goes back. */
#include <linux/mempolicy.h>
#include <signal.h>
#include <sys/syscall.h>

#include "fixture.h"

#define SEGMENT (256 * KiB)

static uint64_t committed(const struct hmm *heap)
{
	return info_of(heap).committed;
}

HMM_TEST(growth_commits_the_block_and_not_the_surplus)
{
	struct hmm_preset row;

	for (uint32_t i = 0; !hmm_preset_at(i, &row); i++) {
		struct hmm *heap = heap_with(&row.config);
		uint64_t block = alloc(heap, 6 * MiB), before = committed(heap);

		EXPECT_GT(before, 6 * MiB);
		EXPECT_LE(before, info_of(heap).live.bytes + 2 * SEGMENT);
		memset(hmm_ptr(heap, block), 1, 6 * MiB);
		EXPECT_EQ(before, committed(heap));
		hmm_close(heap);
	}
}

HMM_TEST(the_surplus_can_be_used_and_has_its_tags)
{
	struct hmm_config config = preset("explicit");
	struct hmm *heap, *looker;
	uint64_t brk;

	config.grow_factor = 10;
	heap = heap_with(&config);
	looker = join(heap, HMM_FILE_READ_ONLY);
	alloc(heap, MiB);
	brk = info_of(heap).brk;
	ASSERT_GT(brk, 10 * MiB);
	ASSERT_LT(committed(heap), 2 * MiB);

	/* The footer of the free block, and the sentinel. */
	EXPECT_EQ(9 * MiB - 8, *(uint32_t *)hmm_ptr(looker, brk - 4));
	EXPECT_EQ(1, *(uint32_t *)hmm_ptr(looker, brk));
	*(char *)hmm_ptr(heap, 5 * MiB) = 7;
	EXPECT_EQ(7, *(char *)hmm_ptr(looker, 5 * MiB));
	EXPECT_EQ(0, damaged_tags(heap));
	EXPECT_EQ(SIGBUS, touch(hmm_ptr(heap, brk + SEGMENT), false));
}

HMM_TEST(a_trim_needs_no_memory_for_the_new_footer)
{
	struct hmm_config config = preset("implicit");
	struct hmm *heap, *other;
	uint64_t brk;

	config.initial = 4 * MiB;
	heap = heap_with(&config);
	/* Its end takes the memory of its block away, and leaves the break. */
	other = join(heap, 0);
	alloc(other, 5 * MiB);
	hmm_close(other);
	ASSERT_EQ(0, hmm_trim(heap, &brk));
	EXPECT_EQ(SEGMENT, committed(heap));
	EXPECT_EQ(4 * MiB, *(uint32_t *)hmm_ptr(heap, brk - 4));
	EXPECT_EQ(0, damaged_tags(heap));
}

/* New memory would be zeroes. */
HMM_TEST(a_block_that_is_used_again_and_again_is_committed_once)
{
	struct hmm *heap = new_heap("compact");

	for (int round = 0; round < 100; round++) {
		char *block = hmm_ptr(heap, alloc(heap, 4 * MiB));

		ASSERT_EQ(round, block[2 * MiB]++);
		hmm_free(heap, hmm_offset(heap, block));
		ASSERT_EQ(4, info_of(heap).brk);
	}
}

/* A large free block below a live one, which holds the break up. */
static struct hmm *heap_with_hole(const struct hmm_config *config, struct hmm **user)
{
	struct hmm *heap = heap_with(config);
	uint64_t block;

	*user = join(heap, 0);
	block = alloc(*user, 4 * MiB);
	alloc(heap, 5000);
	hmm_free(*user, block);
	require(committed(heap) >= 4 * MiB);
	return heap;
}

HMM_TEST(memory_goes_back_at_a_trim_and_when_a_client_ends)
{
	struct hmm_preset row;

	for (uint32_t i = 0; !hmm_preset_at(i / 2, &row); i++) {
		struct hmm *user, *heap = heap_with_hole(&row.config, &user);

		if (i % 2)
			require(!hmm_trim(user, NULL));
		else
			hmm_close(user);
		EXPECT_LE(committed(heap), 8 * SEGMENT);
		hmm_close(i % 2 ? user : NULL);
		hmm_close(heap);
	}
}

HMM_TEST(memory_goes_back_after_lying_unused)
{
	struct hmm_config config = preset("classic");
	struct hmm *user, *heap = heap_with_hole(&config, &user);
	uint64_t before = fingerprint(heap);

	EXPECT_TRUE(eventually(committed(heap) <= 2 * SEGMENT));
	EXPECT_EQ(before, fingerprint(heap));

	/* So does what a mere touch has brought back. */
	EXPECT_EQ(0, touch(hmm_ptr(heap, 2 * MiB), true));
	EXPECT_EQ(3 * SEGMENT, committed(heap));
	EXPECT_TRUE(eventually(committed(heap) <= 2 * SEGMENT));
}

HMM_TEST(release_at_gives_memory_back_at_once)
{
	struct hmm_config config = preset("compact");
	struct hmm *heap;
	uint64_t block;

	config.release_at = MiB;
	heap = heap_with(&config);
	block = alloc(heap, 8 * MiB);
	alloc(heap, 100);
	hmm_free(heap, block);
	EXPECT_LE(committed(heap), 4 * SEGMENT);
	EXPECT_EQ(SIGBUS, touch(hmm_ptr(heap, 4 * MiB), false));
	memset(hmm_ptr(heap, alloc(heap, 8 * MiB)), 1, 8 * MiB);
}

HMM_TEST(an_empty_heap_serves_what_a_new_one_does)
{
	struct hmm_preset row;

	for (uint32_t i = 0; !hmm_preset_at(i / 2, &row); i++) {
		const uint64_t align = i % 2 ? 4096 : 0, size = 3 * MiB;
		struct hmm_result fresh, used;
		struct hmm *heap;

		row.config.limit = 4 * MiB + 64;
		heap = heap_with(&row.config);
		hmm_alloc(heap, size, align, 0, &fresh);
		hmm_close(heap);
		heap = heap_with(&row.config);
		hmm_free(heap, alloc(heap, row.config.grow_factor ? 200 * KiB : 2 * MiB));
		hmm_alloc(heap, size, align, 0, &used);
		EXPECT_EQ(fresh.error, used.error);
		EXPECT_TRUE(i > 1 || !used.error);
		hmm_close(heap);
	}
}

HMM_TEST(at_the_cap_other_heaps_give_up_their_unused_memory)
{
	struct hmm *other = new_heap("compact");
	uint64_t cap = set_cap(charged() + 10 * MiB);
	struct hmm_result r;

	hmm_free(other, alloc(other, 8 * MiB));
	hmm_alloc(self->heap, 8 * MiB, 0, 0, &r);
	set_cap(cap);
	EXPECT_EQ(0, r.error);
	EXPECT_EQ(SEGMENT, committed(other));
}

HMM_TEST(at_the_cap_a_fork_gets_the_memory_that_its_heap_has_just_freed)
{
	struct hmm_create_args args = { preset("compact"), { HMM_FILE_COPY_ON_FORK } };
	struct hmm *heap;
	uint64_t cap;
	int status;

	ASSERT_EQ(0, hmm_from_fd(call(self->heap, HMM_IOC_CREATE, &args), &heap));
	hmm_free(heap, alloc(heap, 4 * MiB));
	cap = set_cap(charged());
	status = reap(in_child(_exit(touch(hmm_base(heap), true))));
	set_cap(cap);
	EXPECT_EQ(0, status);
}

HMM_TEST(at_the_cap_give_fails_cleanly_and_the_surplus_is_a_bus_error)
{
	struct hmm *other = join(self->heap, 0);
	uint64_t block = alloc(self->heap, 100 * KiB), before = fingerprint(self->heap);
	uint64_t cap = set_cap(1);
	int given = hmm_give(self->heap, block, hmm_id(other));
	int touched = touch(hmm_ptr(self->heap, 900 * KiB), true);

	set_cap(cap);
	EXPECT_EQ(-ENOMEM, given);
	EXPECT_EQ(SIGBUS, touched);
	EXPECT_EQ(before, fingerprint(self->heap));
	EXPECT_EQ(0, hmm_give(self->heap, block, hmm_id(other)));
}

/* One instruction, which needs both segments at once. */
static void read_across(const char *boundary)
{
	const volatile struct __attribute__((packed)) { uint64_t word; } *across =
		(const void *)(boundary - 4);

	signal(SIGBUS, SIG_DFL);
	require(!across->word);
}

HMM_TEST(at_the_cap_a_touch_of_two_segments_succeeds_or_is_sigbus)
{
	struct hmm_config config = { .align = 8, .initial = 8 * MiB, .limit = 16 * MiB };
	struct hmm *heap = heap_with(&config), *other = self->heap;
	uint64_t cap, unused = alloc(other, 4 * MiB);
	int refused, granted;

	cap = set_cap(charged() + 300 * KiB);
	refused = reap(in_child(read_across(hmm_ptr(heap, MiB))));
	hmm_free(other, unused);
	granted = reap(in_child(read_across(hmm_ptr(heap, 2 * MiB))));
	set_cap(cap);
	EXPECT_EQ(128 + SIGBUS, refused);
	EXPECT_EQ(0, granted);
}

HMM_TEST(a_clients_end_gives_back_only_what_it_brought_in)
{
	struct hmm *heap = new_heap("shared"), *passing = join(heap, 0);
	uint64_t warm = alloc(heap, 4 * MiB), committed = info_of(heap).committed;

	ASSERT_EQ(0, hmm_give(heap, warm, hmm_id(passing)));
	alloc(passing, 8 * MiB);
	hmm_close(passing);
	EXPECT_EQ(committed, info_of(heap).committed);
	EXPECT_TRUE(eventually(info_of(heap).committed == 256 * KiB));
}

HMM_TEST(a_heap_keeps_what_it_is_told_to_until_a_trim)
{
	struct hmm *heap = new_heap("shared"), *passing = join(heap, 0), *poor;
	const uint64_t kept = 2 * MiB + 256 * KiB;
	uint64_t cap;
	int err;

	ASSERT_EQ(0, hmm_join_quota(heap, 0, MiB, &poor));
	EXPECT_EQ(-EDQUOT, hmm_keep(poor, MiB));
	ASSERT_EQ(0, hmm_keep(passing, 2 * MiB));
	alloc(passing, 4 * MiB);
	hmm_close(passing);
	EXPECT_EQ(2 * MiB, info_of(heap).keep);
	EXPECT_EQ(kept, info_of(heap).committed);
	hmm_free(heap, alloc(heap, 8 * MiB));
	EXPECT_TRUE(eventually(info_of(heap).committed <= kept));
	EXPECT_EQ(kept, info_of(heap).committed);
	cap = set_cap(charged() + MiB);
	err = hmm_alloc(heap, 200 * MiB, 0, 0, &(struct hmm_result){});
	set_cap(cap);
	EXPECT_TRUE(err == -ENOMEM && info_of(heap).committed == kept);
	ASSERT_EQ(0, hmm_keep(heap, MiB));
	EXPECT_TRUE(eventually(info_of(heap).committed == kept - MiB));
	hmm_trim(heap, NULL);
	EXPECT_EQ(256 * KiB, info_of(heap).committed);
}

static void ask_one_node_for_too_much(struct hmm *heap, uint64_t size)
{
	const unsigned long node_1 = 1 << 1;
	struct hmm_result r;

	require(!syscall(SYS_set_mempolicy, MPOL_BIND, &node_1, 64));
	require(hmm_alloc(heap, size, 0, 0, &r) == -ENOMEM);
}

HMM_TEST(a_request_that_its_numa_node_cannot_hold_kills_nobody)
{
	static const char meminfo[] = "/sys/devices/system/node/node1/meminfo";
	struct hmm_config config = preset("shared");
	uint64_t size, kills;

	if (access(meminfo, R_OK))
		SKIP(return, "only one node");
	size = number_in(meminfo, "Node 1 MemTotal:") * KiB;
	if (size > GiB)
		SKIP(return, "the nodes are too large to fill");
	config.limit = 2 * GiB;
	kills = number_in("/proc/vmstat", "oom_kill ");
	EXPECT_EQ(0, reap(in_child(ask_one_node_for_too_much(heap_with(&config), size))));
	EXPECT_EQ(kills, number_in("/proc/vmstat", "oom_kill "));
}

TEST_HARNESS_MAIN
