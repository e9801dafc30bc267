// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The module's cap, and what bookkeeping costs. */
#include <signal.h>
#include <sys/sysinfo.h>

#include "fixture.h"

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

	/* There is no room for ten times the request, but the surplus needs none. */
	other = join(heap, 0);
	alloc(other, 2 * MiB);
	require(info_of(heap).brk == 4 + 20 * MiB);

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
	uint64_t cap = charged() + 5 * MiB, old = set_cap(cap);
	pid_t child;

	child = fork();
	if (!child) {
		exhaust_the_cap(self->heap, cap);
		_exit(0);
	}
	EXPECT_EQ(0, reap(child));
	set_cap(old);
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
