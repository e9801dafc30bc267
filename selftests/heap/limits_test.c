// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The module's cap, memory cgroups, and what bookkeeping costs. */
#include <signal.h>
#include <sys/stat.h>
#include <sys/sysinfo.h>

#include "fixture.h"

#define CGROUP "/sys/fs/cgroup"

static void set_cap(uint64_t bytes)
{
	char text[32];

	snprintf(text, sizeof(text), "%lu", bytes);
	require(write_text(CAP, text));
}

HMM_TEST(the_cap_is_half_of_ram_and_refuses_at_once)
{
	struct hmm_config config = preset("stepped");
	uint64_t cap = number_in(CAP, ""), before;
	struct sysinfo system;
	struct hmm_result r;
	struct hmm *heap;

	ASSERT_EQ(0, sysinfo(&system));
	EXPECT_LT(labs((long)(system.totalram * system.mem_unit / 2 - cap)), 16 * MiB);
	config.align = 64;
	config.limit = 256 * GiB;
	if (cap > config.limit - GiB)
		SKIP(return, "the cap is larger than any heap");
	heap = heap_with(&config);
	before = charged();
	EXPECT_EQ(-ENOMEM, hmm_alloc(heap, cap, 0, 0, &r));
	EXPECT_GE(before, charged());
}

/* Everything here happens under a low cap, which the caller puts back whatever comes of it. */
static void exhaust_the_cap(const struct hmm *heap, uint64_t cap)
{
	struct hmm_config config = preset("explicit");
	struct hmm *lifo, *other;
	struct hmm_result r;
	uint64_t count = 0;

	config.initial = 0;
	lifo = heap_with(&config);

	/* Room for the need, but not for ten times the request. */
	other = join(heap, 0);
	alloc(other, 2 * MiB);
	require(info_of(heap).brk == 4 + 2 * MiB + 8);

	/* Tiny blocks in LIFO order cost more in bookkeeping than in heap. */
	while (!hmm_alloc(lifo, 8, 0, 0, &r))
		count++;
	require(charged() <= cap && count * 16 < 2 * MiB);
	while (!hmm_join(heap, 0, &other))
		require(charged() <= cap);
	require(hmm_create(&config, &other) == -ENOMEM);
	require(hmm_clone(heap, &other) == -ENOMEM);

	for (uint64_t i = 0; i < count; i += 2)
		require(!hmm_free(lifo, 8 + 16 * i));
	require(!damaged_tags(lifo));
}

HMM_TEST(the_cap_counts_bookkeeping_and_free_still_works)
{
	uint64_t old = number_in(CAP, ""), cap = charged() + 5 * MiB;
	pid_t child;

	set_cap(cap);
	child = fork();
	if (!child) {
		exhaust_the_cap(self->heap, cap);
		_exit(0);
	}
	EXPECT_EQ(0, reap(child));
	set_cap(old);
}

static void fill_the_cgroup(void)
{
	struct hmm *heap = new_heap("compact");
	uint64_t before = number_in(CGROUP "/hmm/memory.current", ""),
		 block = alloc(heap, 16 * MiB);
	struct hmm_result r;

	require(number_in(CGROUP "/hmm/memory.current", "") >= before + 15 * MiB);
	require(hmm_alloc(heap, 64 * MiB, 0, 0, &r) == -ENOMEM);
	memset(hmm_ptr(heap, block), 1, 16 * MiB);
	require(!hmm_free(heap, block));
	require(number_in(CGROUP "/hmm/memory.current", "") < before + 4 * MiB);
}

HMM_TEST(memory_is_charged_to_the_callers_cgroup)
{
	pid_t child;

	if (!write_text(CGROUP "/cgroup.subtree_control", "+memory"))
		SKIP(return, "no memory controller");
	ASSERT_EQ(0, mkdir(CGROUP "/hmm", 0755));
	ASSERT_TRUE(write_text(CGROUP "/hmm/memory.max", "40M"));
	child = fork();
	if (!child) {
		require(write_text(CGROUP "/hmm/cgroup.procs", "0"));
		fill_the_cgroup();
		_exit(0);
	}
	EXPECT_EQ(0, reap(child));
	EXPECT_EQ(0, number_in(CGROUP "/hmm/memory.events", "oom_kill "));
	EXPECT_EQ(0, rmdir(CGROUP "/hmm"));
}

HMM_TEST(bookkeeping_follows_the_break_and_not_the_limit)
{
	struct hmm_config config = preset("stepped");
	struct hmm *small = heap_with(&config), *large;

	config.limit = 32 * GiB;
	large = heap_with(&config);
	EXPECT_EQ(info_of(small).bookkeeping, info_of(large).bookkeeping);
	EXPECT_LT(info_of(large).bookkeeping, 32 * KiB);
}

HMM_TEST(a_long_call_can_be_killed)
{
	uint64_t before = charged();
	pid_t child = fork();

	if (!child)
		_exit(alloc_with(join(self->heap, 0), 250 * MiB, 0, HMM_ALLOC_ZERO) ? 0 : 1);
	/* The charge comes before the work. */
	while (charged() < before + 250 * MiB)
		usleep(100);
	kill(child, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(child));
	EXPECT_EQ(0, info_of(self->heap).allocs);
}

TEST_HARNESS_MAIN
