// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Each kernel allocation of a call fails in turn.  Needs a kernel with fault injection. */
#include "fixture.h"

#define DEBUG "/sys/kernel/debug/"

static int fail_nth;

static bool set_up_injection(void)
{
	fail_nth = open("/proc/thread-self/fail-nth", O_RDWR);
	return fail_nth >= 0 && write_text(DEBUG "failslab/ignore-gfp-wait", "N") &&
	       write_text(DEBUG "failslab/verbose", "0") &&
	       write_text(DEBUG "fail_usercopy/verbose", "0") &&
	       write_text(DEBUG "fail_page_alloc/ignore-gfp-wait", "N") &&
	       write_text(DEBUG "fail_page_alloc/ignore-gfp-highmem", "N") &&
	       write_text(DEBUG "fail_page_alloc/min-order", "0") &&
	       write_text(DEBUG "fail_page_alloc/verbose", "0");
}

static void arm(int nth)
{
	require(dprintf(fail_nth, "%d", nth) > 0);
}

/* Whether the failure has happened.  If it is about to, it hits one of these two calls. */
static bool disarm(void)
{
	char left[16] = "";
	bool happened = pread(fail_nth, left, sizeof(left) - 1, 0) > 0 && !atoi(left);

	while (write(fail_nth, "0", 1) != 1)
		;
	return happened;
}

/* Two clients, a hole and a persistent block at 8, in a heap whose next block needs everything. */
static struct hmm *used_heap(const char *name, struct hmm **second)
{
	struct hmm *heap = new_heap(name);
	uint64_t hole;

	memset(hmm_ptr(heap, alloc_with(heap, 100, 0, HMM_ALLOC_PERSIST)), 7, 100);
	hole = alloc(heap, 100);
	alloc(heap, 240 * KiB);
	hmm_free(heap, hole);
	*second = join(heap, 0);
	return heap;
}

/* Returns how many of the attempts were refused. */
static int fail_each(const char *name, unsigned long request, const void *args, size_t size)
{
	uint64_t at_start = charged();
	int refused = 0;

	for (int nth = 1, happened = true; happened; nth++) {
		struct hmm *client, *heap = used_heap(name, &client);
		uint64_t before = fingerprint(heap);
		char copy[sizeof(struct hmm_attach_args)];
		int ret;

		memcpy(copy, args, size);
		arm(nth);
		ret = call(client, request, copy);
		happened = disarm();

		/* The kernel gets round some failures by itself. */
		require(ret >= 0 || ret == -ENOMEM || ret == -EFAULT);
		require(ret >= 0 || fingerprint(heap) == before);
		require(ret >= 0 || all_bytes(hmm_ptr(heap, 8), 7, 100));
		require(!damaged_tags(heap));
		refused += ret == -ENOMEM;
		if (ret > 0)
			close(ret);
		hmm_close(client);
		hmm_close(heap);
		require(charged_settles_at(at_start));
	}
	return refused;
}

#define FAIL_EACH(name, request, type, ...) \
	fail_each(name, request, &(struct type){ __VA_ARGS__ }, sizeof(struct type))

HMM_TEST(in_open)
{
	uint64_t before = charged();
	int refused = 0;

	if (!set_up_injection())
		SKIP(return, "no fault injection");
	for (int nth = 1, happened = true; happened; nth++) {
		int fd;

		arm(nth);
		fd = open(HMM_DEVICE, O_RDWR);
		happened = disarm();
		refused += fd < 0;
		close(fd);
		ASSERT_EQ(before, charged());
	}
	EXPECT_GE(refused, 3);
}

HMM_TEST(in_create)
{
	if (!set_up_injection())
		SKIP(return, "no fault injection");
	EXPECT_GT(FAIL_EACH("implicit", HMM_IOC_CREATE, hmm_create_args, preset("explicit")), 8);
}

HMM_TEST(in_join)
{
	if (!set_up_injection())
		SKIP(return, "no fault injection");
	EXPECT_GE(FAIL_EACH("implicit", HMM_IOC_JOIN, hmm_file_args), 2);
}

HMM_TEST(in_alloc)
{
	if (!set_up_injection())
		SKIP(return, "no fault injection");
	EXPECT_GT(FAIL_EACH("explicit", HMM_IOC_ALLOC, hmm_alloc_args, 100 * KiB, 4096), 4);
}

HMM_TEST(in_realloc)
{
	if (!set_up_injection())
		SKIP(return, "no fault injection");
	EXPECT_GT(FAIL_EACH("compact", HMM_IOC_REALLOC, hmm_realloc_args, 8, 100 * KiB), 4);
}

/* What cannot be had under the lock is got without it, so one failure costs the call no block. */
HMM_TEST(in_strips)
{
	struct hmm_config config = preset("explicit");
	struct hmm_strip strips[40];
	struct hmm_strips_args args = { (uintptr_t)strips, 2000, ARRAY_SIZE(strips) };
	int survived = 0;

	if (!set_up_injection())
		SKIP(return, "no fault injection");
	config.flags |= HMM_CONFIG_NO_STORE;
	config.grow_step = 32 * KiB;
	for (int nth = 1, happened = true; happened; nth++) {
		struct hmm *heap = heap_with(&config);
		uint64_t told = 0;
		int ret;

		arm(nth);
		ret = call(heap, HMM_IOC_ALLOC_STRIPS, &args);
		happened = disarm();
		for (int i = 0; i < ret; i++)
			told += strips[i].blocks;
		survived += happened && told;
		ASSERT_EQ(ret == -EFAULT ? 0 : args.count, told);
		ASSERT_EQ(told, info_of(heap).live.blocks);
		ASSERT_EQ(0, damaged_tags(heap));
		hmm_close(heap);
	}
	EXPECT_GT(survived, 1);
}

HMM_TEST(in_clone)
{
	if (!set_up_injection())
		SKIP(return, "no fault injection");
	EXPECT_GT(FAIL_EACH("explicit", HMM_IOC_CLONE, hmm_file_args), 8);
}

HMM_TEST(in_attach)
{
	int name = memfd_create("name", 0);

	if (!set_up_injection())
		SKIP(return, "no fault injection");
	EXPECT_GT(FAIL_EACH("compact", HMM_IOC_ATTACH, hmm_attach_args, preset("shared"), name,
			    .quota = MiB), 8);
	EXPECT_GE(FAIL_EACH("compact", HMM_IOC_ATTACH, hmm_attach_args, .name = -1, .quota = MiB),
		  3);
}

enum call { SEND, PUBLISH, SUBMIT, ANSWER, WATCH, HOLD, SUBSCRIBE, CALLS };

static int make_call(enum call which, struct hmm *heap, struct hmm *other, uint64_t block,
		     const struct hmm_message *job)
{
	switch (which) {
	case SEND:
		return hmm_send(heap, hmm_id(other), block, 1, 0);
	case PUBLISH:
		return hmm_publish(heap, block, 1, 0, HMM_PUBLISH_RETAIN);
	case SUBMIT:
		return hmm_submit(heap, block, 1, 0);
	case ANSWER:
		return hmm_reply(heap, job, block, 1, 0);
	case WATCH:
		return hmm_watch(heap, hmm_id(other));
	case HOLD:
		return hmm_hold(heap, block);
	default:
		return hmm_set_inbox(heap, 0, HMM_INBOX_SUBSCRIBED);
	}
}

/* The blocks, and everything about every inbox. */
static uint64_t state_of(struct hmm *heap)
{
	struct hmm_inbox_info inboxes[2];
	uint64_t cursor = 0, hash = fingerprint(heap) + info_of(heap).jobs;

	require(hmm_inboxes(heap, &cursor, inboxes, 2) == 2);
	for (size_t i = 0; i < sizeof(inboxes); i++)
		hash = 31 * hash + ((uint8_t *)inboxes)[i];
	return hash;
}

/* With @nth 0, the cap refuses everything.  Returns whether a failure has happened. */
static bool fail_message(enum call which, int nth)
{
	const uint64_t at_start = charged();
	struct hmm *heap = new_heap("shared"), *other = join(heap, 0), *passing = join(heap, 0);
	uint64_t before, block, cap;
	struct hmm_message job;
	bool happened;
	int ret;

	require(hmm_publish(other, 0, 0, 0, HMM_PUBLISH_RETAIN) == 0);
	require(!hmm_set_inbox(other, 0, HMM_INBOX_SUBSCRIBED));
	require(!hmm_submit(other, alloc(other, 8), 1, 0));
	alloc(other, MiB);
	require(!hmm_set_inbox(heap, 0, HMM_INBOX_SERVES));
	require(hmm_receive(heap, 0, &job) == HMM_MESSAGE_JOB);
	block = alloc(heap, 8);
	/* Its end takes the memory that the heap keeps for messages. */
	require(!hmm_set_inbox(passing, 0, 0));
	hmm_close(passing);
	before = state_of(heap);

	cap = set_cap(nth ? GiB : 4 * KiB);
	arm(nth);
	ret = make_call(which, heap, other, block, &job);
	happened = disarm();
	set_cap(cap);
	require(nth ? ret >= 0 || ret == -ENOMEM || ret == -EFAULT : ret == -ENOMEM);
	require(which == WATCH || (state_of(heap) == before) == (ret < 0));
	require(which != WATCH || hmm_watch(heap, hmm_id(other)) == (ret < 0));
	require(!damaged_tags(heap));
	hmm_close(other);
	hmm_close(heap);
	require(charged_settles_at(at_start));
	return happened;
}

HMM_TEST(in_messages)
{
	if (!set_up_injection())
		SKIP(return, "no fault injection");
	for (enum call which = 0; which < CALLS; which++) {
		int nth = 0;

		while (fail_message(which, nth))
			nth++;
		EXPECT_GE(nth, 2);
	}
}

HMM_TEST(in_receive)
{
	if (!set_up_injection())
		SKIP(return, "no fault injection");
	for (int nth = 1, happened = true; happened; nth++) {
		struct hmm_message m = {};
		int ret;

		ASSERT_EQ(0, hmm_send(self->heap, hmm_id(self->heap), 0, 0, nth));
		arm(nth);
		ret = hmm_receive(self->heap, 0, &m);
		happened = disarm();
		ASSERT_EQ(ret ? 0 : -EAGAIN, hmm_receive(self->heap, 0, &m));
		ASSERT_EQ(nth, m.tag);
	}
}

/* The child has a whole copy, or is told that it has none; it never sees its parent's heap. */
HMM_TEST(in_fork)
{
	struct hmm_file_args flags = { .flags = HMM_FILE_COPY_ON_FORK };
	uint64_t before, block = alloc(self->heap, 100);
	int without = 0;
	struct hmm *heap;

	if (!set_up_injection())
		SKIP(return, "no fault injection");
	ASSERT_EQ(0, hmm_from_fd(call(self->heap, HMM_IOC_JOIN, &flags), &heap));
	memset(hmm_ptr(heap, block), 7, 100);
	before = charged();
	for (int nth = 1, happened = true; happened; nth++) {
		pid_t child;

		arm(nth);
		child = _Fork();
		if (!child) {
			struct hmm_reopen_args args = { .address = (uintptr_t)hmm_base(heap) };
			int fd = call(heap, HMM_IOC_REOPEN, &args);

			if (fd >= 0)
				require(all_bytes(hmm_ptr(heap, block), 7, 100));
			require(touch(hmm_ptr(heap, block), true) == (fd == -ENOMEM ? SIGBUS : 0));
			_exit(fd < 0);
		}
		happened = disarm();
		if (child > 0) {
			int status = reap(child);

			ASSERT_LE(status, 1);
			without += status;
		}
		ASSERT_TRUE(all_bytes(hmm_ptr(heap, block), 7, 100));
		ASSERT_TRUE(charged_settles_at(before));
	}
	EXPECT_GT(without, 8);
}

HMM_TEST(free_needs_no_memory)
{
	struct hmm_preset row;

	if (!set_up_injection())
		SKIP(return, "no fault injection");
	for (uint32_t i = 0; !hmm_preset_at(i, &row); i++) {
		struct hmm *heap = heap_with(&row.config);
		uint64_t blocks[1000];

		for (int j = 0; j < 1000; j++)
			blocks[j] = alloc(heap, j % 3 ? 2000 : 20);
		/* The first chance of failure is the copy of the arguments. */
		for (int j = 0; j < 1000; j++) {
			int ret;

			arm(2);
			ret = hmm_free(heap, blocks[j < 500 ? 2 * j : 2 * j - 999]);
			disarm();
			ASSERT_EQ(0, ret);
		}
		EXPECT_EQ(0, damaged_tags(heap));
		hmm_close(heap);
	}
}

TEST_HARNESS_MAIN
