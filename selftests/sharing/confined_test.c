// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Room for messages, when some clients are in a cgroup that is smaller than their heap. */
#include "cgroup.h"
#include "messages.h"

#define FRAME (MiB - 64)

/* Evaluate @expression in the small cgroup. */
#define CONFINED(expression) ({					\
	cgroup_enter("hmm");					\
	typeof(expression) result_ = (expression);		\
	cgroup_enter("");					\
	result_;						\
})

FIXTURE(cgroup) {
	struct hmm *large;
	struct hmm *small;
};

FIXTURE_SETUP(cgroup)
{
	if (access(HMM_DEVICE, R_OK | W_OK) || !cgroup_create("hmm"))
		SKIP(return, "no module, or no memory controller");
	cgroup_set("hmm", "memory.max", "16M");
	self->large = heap_of(GiB);
	self->small = CONFINED(join(self->large, 0));
}

FIXTURE_TEARDOWN(cgroup)
{
	if (self->large)
		cgroup_remove("hmm");
}

#define CGROUP_TEST(name) TEST_F_TIMEOUT(cgroup, name, HMM_TEST_SECONDS)

/* Returns how many frames were let in. */
static int send_until_full(struct hmm *from, struct hmm *to)
{
	uint64_t block;
	int sent = 0;

	require(!hmm_set_inbox(to, 100, 0));
	while (!hmm_send(from, hmm_id(to), block = alloc(from, FRAME), 1, 0))
		sent++;
	require(!hmm_free(from, block));
	return sent;
}

static int publish(struct hmm *heap, uint64_t size)
{
	struct hmm_result r;

	return hmm_alloc(heap, size, 0, 0, &r) ?: hmm_publish(heap, r.offset, 1, 0, 0);
}

static void publish_and_then_use_memory(struct hmm *heap)
{
	cgroup_enter("hmm");
	for (int i = 0; i < 16; i++)
		publish(heap, MiB);
	memset(mmap(NULL, 6 * MiB, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1, 6 * MiB);
}

CGROUP_TEST(a_stopped_subscriber_does_not_fill_it)
{
	subscriber(self->large, 0, 0);
	EXPECT_EQ(0, reap(in_child(publish_and_then_use_memory(self->large))));
}

CGROUP_TEST(readers_get_half_and_a_quarter_of_it_whatever_else_is_pinned)
{
	struct hmm *heap = self->large, *first = join(heap, 0), *second = join(heap, 0);

	ASSERT_EQ(0, hmm_send(heap, hmm_id(join(heap, 0)), alloc(heap, 32 * MiB), 1, 0));
	EXPECT_EQ(8, CONFINED(send_until_full(self->small, first)));
	EXPECT_EQ(4, CONFINED(send_until_full(self->small, second)));
	hmm_close(first);
	hmm_close(second);
	EXPECT_EQ(8, CONFINED(send_until_full(self->small, join(heap, 0))));
}

CGROUP_TEST(its_senders_count_together_even_after_their_end)
{
	struct hmm *to = join(self->large, 0);

	for (int i = 0; i <= 8; i++) {
		struct hmm *from = CONFINED(join(self->large, 0));

		ASSERT_EQ(i < 8 ? 0 : -EAGAIN,
			  hmm_send(from, hmm_id(to), CONFINED(alloc(from, FRAME)), 1, 0));
		hmm_close(from);
	}
}

CGROUP_TEST(a_raised_limit_counts_at_the_next_attempt)
{
	struct hmm *to = join(self->large, 0);
	const uint64_t block = CONFINED(alloc(self->small, FRAME));

	ASSERT_EQ(8, CONFINED(send_until_full(self->small, to)));
	ASSERT_EQ(-EAGAIN, CONFINED(hmm_send(self->small, hmm_id(to), block, 1, 0)));
	cgroup_set("hmm", "memory.max", "64M");
	EXPECT_EQ(0, CONFINED(hmm_send(self->small, hmm_id(to), block, 1, 0)));
}

CGROUP_TEST(its_limit_ends_with_it)
{
	struct hmm *to = join(self->large, 0);
	const uint64_t block = CONFINED(alloc(self->small, FRAME));

	ASSERT_EQ(8, CONFINED(send_until_full(self->small, to)));
	ASSERT_EQ(-EAGAIN, hmm_send(self->small, hmm_id(to), block, 1, 0));
	cgroup_remove("hmm");
	cgroup_create("hmm");
	EXPECT_TRUE(eventually(!hmm_send(self->small, hmm_id(to), block, 1, 0)));
}

CGROUP_TEST(a_hoarder_is_told_until_the_limit_is_raised)
{
	struct hmm *reader = subscriber(self->large, HMM_FILE_READ_ONLY, 0);
	struct hmm_message m;

	for (int i = 0; i <= 8; i++) {
		ASSERT_EQ(1, CONFINED(publish(self->small, FRAME)));
		ASSERT_EQ(i < 8 ? 0 : -ENOBUFS, hmm_receive(reader, 0, &m));
	}
	hmm_close(self->small);
	EXPECT_EQ(-ENOBUFS, hmm_receive(reader, 0, &m));
	cgroup_set("hmm", "memory.max", "64M");
	EXPECT_EQ(0, hmm_receive(reader, 0, &m));
}

CGROUP_TEST(a_reader_that_holds_much_of_anothers_gets_its_messages)
{
	struct hmm *reader = subscriber(self->large, HMM_FILE_READ_ONLY, 0);
	struct hmm_message m;

	for (int i = 0; i < 6; i++) {
		ASSERT_EQ(1, i < 3 ? publish(self->large, 8 * MiB) : CONFINED(publish(self->small, 64)));
		ASSERT_EQ(0, hmm_receive(reader, 0, &m));
	}
}

CGROUP_TEST(its_small_answers_keep_no_large_job_waiting)
{
	struct hmm *heap = self->large, *w = self->small;

	ASSERT_EQ(0, hmm_set_inbox(w, 0, HMM_INBOX_SERVES));
	for (int i = 0; i < 8; i++)
		ASSERT_EQ(0, hmm_submit(heap, alloc(heap, 4 * MiB), 1, 0));
	for (int i = 0; i < 8; i++) {
		struct hmm_message job;

		ASSERT_EQ(HMM_MESSAGE_JOB, hmm_receive(w, 0, &job));
		ASSERT_EQ(0, hmm_reply(w, &job, i % 2 ? job.offset : CONFINED(alloc(w, 64)), 1, 0));
	}
}

CGROUP_TEST(unread_answers_do_not_fill_it_beside_another_worker)
{
	struct hmm *heap = self->large, *w = self->small, *other = worker(heap, 0);
	struct hmm_message job;
	int answered = 0;

	ASSERT_EQ(0, hmm_set_inbox(heap, 100, 0) + hmm_set_inbox(w, 0, HMM_INBOX_SERVES));
	for (int i = 0; i < 100; i++)
		ASSERT_EQ(0, hmm_submit(heap, alloc(heap, 64), 1, 0));
	for (; hmm_receive(w, 0, &job) > 0; answered++) {
		ASSERT_EQ(0, hmm_reply(w, &job, CONFINED(alloc(w, FRAME)), 1, 0));
		job = receive_a(other, HMM_MESSAGE_JOB);
		ASSERT_EQ(0, hmm_reply(other, &job, job.offset, 1, 0));
	}
	EXPECT_EQ(9, answered);
}

CGROUP_TEST(messages_are_taken_back_for_it_whatever_others_have_paid_for)
{
	struct hmm *reader = subscriber(self->large, 0, 0);

	ASSERT_EQ(0, hmm_give(self->large, alloc(self->large, 32 * MiB), hmm_id(self->small)));
	CONFINED(alloc(self->small, 11 * MiB));
	for (int i = 0; i < 10; i++)
		ASSERT_EQ(1, CONFINED(publish(self->small, MiB)));
	EXPECT_GT(inbox_of(reader).lost, 0);
}

CGROUP_TEST(but_not_for_more_than_it_could_hold)
{
	struct hmm *reader = subscriber(self->large, 0, 0);

	for (int i = 0; i < 12; i++)
		ASSERT_EQ(1, publish(self->large, 4 * MiB));
	EXPECT_EQ(-ENOMEM, CONFINED(publish(self->small, 20 * MiB)));
	EXPECT_EQ(0, inbox_of(reader).lost);
}

TEST_HARNESS_MAIN
