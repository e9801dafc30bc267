// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For bindings, whose objects keep blocks: ending a client but for those, and letting go. */
#include <pthread.h>

#include "messages.h"

static int shut(struct hmm *client)
{
	return hmm_set_inbox(client, 0, HMM_INBOX_SHUT);
}

HMM_TEST(a_shut_client_has_ended_but_for_what_it_has)
{
	struct hmm *heap = self->heap, *client = subscriber(heap, 0, 0);
	const uint64_t own = alloc(client, 8), id = hmm_id(client);
	struct hmm_message held;

	for (int i = 0; i < 2; i++)
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 8), 8, 0, 0));
	held = receive(client);
	ASSERT_EQ(0, hmm_submit(client, alloc(client, 8), 8, 0));
	ASSERT_EQ(1, hmm_watch(heap, id));
	EXPECT_EQ(-EINVAL, hmm_set_inbox(client, 0, HMM_INBOX_SHUT | HMM_INBOX_SERVES));
	ASSERT_EQ(0, shut(client) + shut(client));

	EXPECT_EQ(id, receive_a(heap, HMM_MESSAGE_ENDED).sender);
	ASSERT_EQ(1, hmm_watch(heap, id));
	EXPECT_EQ(id, receive_a(heap, HMM_MESSAGE_ENDED).sender);
	EXPECT_EQ(-ESRCH, hmm_send(heap, id, 0, 0, 0));
	EXPECT_EQ(0, hmm_publish(heap, 0, 0, 0, 0));
	EXPECT_EQ(0, info_of(heap).jobs);
	EXPECT_EQ(2, live(heap));

	EXPECT_EQ(-ESHUTDOWN, hmm_receive(client, -1, &(struct hmm_message){}));
	EXPECT_EQ(-ESHUTDOWN, hmm_send(client, hmm_id(heap), own, 8, 0));
	EXPECT_EQ(-ESHUTDOWN, hmm_watch(client, hmm_id(heap)));
	EXPECT_EQ(-ESHUTDOWN, hmm_set_inbox(client, 0, 0));
	EXPECT_EQ(0, hmm_free(client, own) + hmm_free(client, held.offset));
	EXPECT_EQ(0, live(heap));
	hmm_close(client);
	EXPECT_TRUE(is_empty(heap));
}

static void *wait_for_a_message(void *client)
{
	return (void *)(long)hmm_receive(client, -1, &(struct hmm_message){});
}

static void *wait_for_room(void *client)
{
	return (void *)(long)POST(client, .client = HMM_TO_SUBSCRIBERS, .flags = HMM_PUBLISH_ALL,
				  .timeout_ns = HMM_FOREVER);
}

HMM_TEST(shutting_wakes_every_thread)
{
	struct hmm *client = join(self->heap, 0);
	pthread_t threads[4];
	void *result;

	subscriber(self->heap, 0, 1);
	ASSERT_EQ(1, hmm_publish(client, 0, 0, 0, 0));
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		ASSERT_EQ(0, pthread_create(&threads[i], NULL,
					    i % 2 ? wait_for_room : wait_for_a_message, client));
	usleep(200000);
	ASSERT_EQ(0, shut(client));
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++) {
		ASSERT_EQ(0, pthread_join(threads[i], &result));
		EXPECT_EQ(-ESHUTDOWN, (long)result);
	}
}

HMM_TEST(unhold_frees_but_never_gives_a_job_back)
{
	struct hmm *heap = self->heap, *reader = worker(heap, HMM_FILE_READ_ONLY);
	const uint64_t block = alloc(heap, 8), own = alloc(heap, 8);

	ASSERT_EQ(0, hmm_submit(heap, block, 8, 0));
	receive_a(reader, HMM_MESSAGE_JOB);
	ASSERT_EQ(0, hmm_hold(reader, block));
	EXPECT_EQ(0, hmm_unhold(reader, block));
	EXPECT_EQ(-EBUSY, hmm_unhold(reader, block));
	EXPECT_EQ(0, info_of(heap).jobs);
	EXPECT_EQ(0, hmm_free(reader, block));
	EXPECT_EQ(1, info_of(heap).jobs);

	EXPECT_EQ(-EPERM, hmm_unhold(reader, own));
	EXPECT_EQ(0, hmm_unhold(heap, own));
	EXPECT_EQ(-EINVAL, hmm_unhold(heap, own));
	EXPECT_EQ(1, live(heap));
}

TEST_HARNESS_MAIN
