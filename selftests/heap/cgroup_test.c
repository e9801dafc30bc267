// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A client's memory cgroup is its own affair: it stalls no other client, and kills no neighbour. */
#include <signal.h>
#include <sys/resource.h>
#include <sys/uio.h>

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

enum filler { SEGMENTS, INDEX, TAGS, CLIENTS, HEAPS, FILLERS };

static int ask_once(enum filler filler, struct hmm *heap, uint64_t nth)
{
	static struct hmm_create_args create;
	static struct hmm *to;
	struct hmm_result r;

	if (!nth)
		create.config = info_of(heap).config;
	if (filler == TAGS && nth % HMM_DEPTH_MAX == 0) {
		to = join(heap, 0);
		hmm_set_inbox(to, HMM_DEPTH_MAX, 0);
	}
	if (filler == TAGS)
		return hmm_send(heap, hmm_id(to), 0, 0, 0);
	if (filler == CLIENTS)
		return call(heap, HMM_IOC_JOIN, &(struct hmm_file_args){});
	if (filler == HEAPS)
		return call(heap, HMM_IOC_CREATE, &create);
	return hmm_alloc(heap, 64 * KiB, 0, 0, &r);
}

static void ask_until_refused(enum filler filler)
{
	struct hmm_config config = { .layout = HMM_LAYOUT_WIDE, .align = 16 };
	struct hmm *heap;
	uint64_t nth = 0;
	int ret;

	require(!setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 20000, 20000 }));
	config.limit = 60 * GiB;
	config.flags |= filler == SEGMENTS ? 0 : HMM_CONFIG_NO_STORE;
	heap = heap_with(&config);
	cgroup_enter(GROUP);
	while ((ret = ask_once(filler, heap, nth++)) >= 0)
		;
	require(ret == -ENOMEM && nth > 10);
	/* As a neighbour would. */
	occupy(256 * KiB);
}

HMM_TEST(every_kind_of_request_leaves_the_margin)
{
	for (enum filler filler = 0; filler < FILLERS; filler++) {
		if (!cgroup_create(GROUP))
			SKIP(return, "no memory controller");
		cgroup_set(GROUP, "memory.max", "4M");
		EXPECT_EQ(0, reap(in_child(ask_until_refused(filler))))
			TH_LOG("filler %d", filler);
		EXPECT_EQ(0, count_of("oom_kill "));
		cgroup_remove(GROUP);
	}
}

static void race_for_memory(void)
{
	struct hmm *heap = new_heap("shared");
	struct hmm_result r;

	cgroup_enter(GROUP);
	for (int round = 0; round < 15; round++) {
		int err = hmm_alloc(heap, 10 * MiB, 0, 0, &r);

		require(err == -ENOMEM || (!hmm_free(heap, r.offset) && !hmm_trim(heap, NULL)));
	}
}

HMM_TEST(requests_that_race_for_one_cgroup_kill_nobody)
{
	pid_t racers[4];

	if (!cgroup_create(GROUP))
		SKIP(return, "no memory controller");
	cgroup_set(GROUP, "memory.max", "16M");
	for (size_t i = 0; i < ARRAY_SIZE(racers); i++)
		racers[i] = in_child(race_for_memory());
	for (size_t i = 0; i < ARRAY_SIZE(racers); i++)
		EXPECT_EQ(0, reap(racers[i]));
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

/* One system call, whose every fault needs a page table. */
static void fault_far_above_high(const struct hmm *heap, uint64_t block)
{
	const size_t page = getpagesize(), span = page * page / sizeof(long);
	static struct iovec parts[1024];
	char *room = mmap(NULL, ARRAY_SIZE(parts) * span, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
			  0);
	int zero = open("/dev/zero", O_RDONLY);

	for (size_t i = 0; i < ARRAY_SIZE(parts); i++) {
		require(mmap(room + i * span, page, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
			     hmm_fd(heap), 0) != MAP_FAILED);
		parts[i] = (struct iovec){ room + i * span + block, 8 };
	}
	cgroup_enter(GROUP);
	require(readv(zero, parts, ARRAY_SIZE(parts)) > 0);
}

/* A clone that waits for a fault does so a tick at a time, which shows in how often it sleeps. */
HMM_TEST(a_throttled_page_fault_holds_up_no_clone)
{
	uint64_t block = alloc(self->heap, 100);
	struct rusage before, after;
	struct hmm *copy;
	pid_t slow;

	if (!cgroup_create(GROUP))
		SKIP(return, "no memory controller");
	cgroup_set(GROUP, "memory.high", "256K");
	slow = in_child(fault_far_above_high(self->heap, block));
	ASSERT_TRUE(eventually(used() > 512 * KiB && count_of("high ")));
	for (int i = 0; i < 10; i++) {
		usleep(30000);
		getrusage(RUSAGE_SELF, &before);
		ASSERT_EQ(0, hmm_clone(self->heap, &copy));
		getrusage(RUSAGE_SELF, &after);
		ASSERT_LT(after.ru_nvcsw - before.ru_nvcsw, 40);
		hmm_close(copy);
	}
	kill(slow, SIGKILL);
	EXPECT_EQ(128 + SIGKILL, reap(slow));
	cgroup_remove(GROUP);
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
