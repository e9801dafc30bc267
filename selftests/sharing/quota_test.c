// SPDX-License-Identifier: GPL-2.0 OR MIT
/* A quota bounds what a client holds, by whatever way it comes to hold it. */
#include <poll.h>

#include "fixture.h"

/* In a classic heap, a block of 100 bytes takes 104. */
#define BLOCK 104

static struct hmm *with_quota(const struct hmm *heap, uint32_t flags, uint64_t quota)
{
	struct hmm *client;

	require(!hmm_join_quota(heap, flags, quota, &client));
	return client;
}

/* How many more blocks @client can have now. */
static int room_of(struct hmm *client)
{
	struct hmm_result r;
	int err = hmm_alloc(client, 100, 0, 0, &r), room;

	require(!err || err == -EDQUOT);
	if (err)
		return 0;
	room = room_of(client);
	hmm_free(client, r.offset);
	return room + 1;
}

HMM_TEST(allocating_and_resizing_stop_at_the_quota)
{
	struct hmm *client = with_quota(self->heap, 0, 3 * BLOCK);
	uint64_t block = alloc(client, 100), before = fingerprint(client);
	struct hmm_result r;

	EXPECT_EQ(-EDQUOT, hmm_alloc(client, 2 * BLOCK, 0, 0, &r));
	EXPECT_EQ(-EDQUOT, hmm_alloc(client, -1ULL, 64, HMM_ALLOC_ZERO, &r));
	EXPECT_EQ(-EDQUOT, hmm_realloc(client, block, 3 * BLOCK, 0, &r));
	EXPECT_EQ(before, fingerprint(client));
	EXPECT_EQ(2, room_of(client));
	ASSERT_EQ(0, hmm_realloc(client, block, 3 * BLOCK - 4, 0, &r));
	EXPECT_EQ(0, room_of(client));
	hmm_free(client, r.offset);
	EXPECT_EQ(3, room_of(client));
}

HMM_TEST(a_client_cannot_get_round_its_quota)
{
	struct hmm *client = with_quota(self->heap, 0, 3 * BLOCK), *twin = join(client, 0), *more;
	uint64_t left = alloc_with(self->heap, 100, 0, HMM_ALLOC_PERSIST), block = alloc(twin, 100);
	struct hmm_result r;

	EXPECT_EQ(2, room_of(client));
	EXPECT_EQ(-EDQUOT, hmm_join_quota(client, 0, GiB, &more));
	EXPECT_EQ(2, room_of(with_quota(client, 0, 0)));
	EXPECT_EQ(-EDQUOT, hmm_alloc(client, 8, 0, HMM_ALLOC_PERSIST, &r));
	EXPECT_EQ(-EDQUOT, hmm_realloc(client, left, 108, 0, &r));
	EXPECT_EQ(-EDQUOT, hmm_give(twin, block, 0));
	EXPECT_EQ(-EDQUOT, hmm_give(twin, block, hmm_id(self->heap)));
	EXPECT_EQ(0, hmm_give(twin, block, hmm_id(client)));
	EXPECT_EQ(0, hmm_take(twin, left, NULL));
	EXPECT_EQ(1, room_of(client));
	hmm_close(twin);
	EXPECT_EQ(2, room_of(client));
}

HMM_TEST(blocks_from_others_count_too)
{
	struct hmm *heap = self->heap, *client = with_quota(heap, 0, BLOCK);
	uint64_t block = alloc(heap, 100), left = alloc_with(heap, 100, 0, HMM_ALLOC_PERSIST);
	struct pollfd writable = { hmm_fd(heap), POLLOUT };
	struct hmm_message m;

	ASSERT_EQ(0, hmm_set_inbox(client, 0, HMM_INBOX_SUBSCRIBED));
	ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 100), 1, 0, 0));
	EXPECT_EQ(-EDQUOT, hmm_give(heap, block, hmm_id(client)));
	EXPECT_EQ(-EDQUOT, hmm_take(client, left, NULL));
	EXPECT_EQ(-EDQUOT, hmm_send(heap, hmm_id(client), block, 1, 0));
	EXPECT_EQ(-EDQUOT, hmm_publish(heap, alloc(heap, 200), 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(-EAGAIN, hmm_publish(heap, block, 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, hmm_publish(heap, block, 1, 0, 0));
	ASSERT_EQ(0, hmm_receive(client, 0, &m));
	EXPECT_EQ(0, room_of(client));
	block = alloc(heap, 100);
	EXPECT_EQ(-EAGAIN, hmm_publish(heap, block, 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, poll(&writable, 1, 0));
	hmm_free(client, m.offset);
	EXPECT_EQ(1, poll(&writable, 1, 0));
	EXPECT_EQ(1, room_of(client));
}

HMM_TEST(publishing_to_all_sees_that_subscribers_share_a_quota)
{
	struct hmm *first = with_quota(self->heap, 0, BLOCK), *second = join(first, 0);
	uint64_t block = alloc(self->heap, 100);

	hmm_set_inbox(first, 0, HMM_INBOX_SUBSCRIBED);
	hmm_set_inbox(second, 0, HMM_INBOX_SUBSCRIBED);
	EXPECT_EQ(-EAGAIN, hmm_publish(self->heap, block, 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(1, room_of(first));
	EXPECT_EQ(1, hmm_publish(self->heap, block, 1, 0, 0));
}

HMM_TEST(a_sent_block_counts_against_its_sender_until_it_is_received)
{
	struct hmm *sender = with_quota(self->heap, 0, 2 * BLOCK), *deaf = join(self->heap, 0);
	struct hmm_message m;

	ASSERT_EQ(0, hmm_send(sender, hmm_id(self->heap), alloc(sender, 100), 1, 0));
	ASSERT_EQ(0, hmm_send(sender, hmm_id(deaf), alloc(sender, 100), 1, 0));
	EXPECT_EQ(0, room_of(sender));
	ASSERT_EQ(0, hmm_receive(self->heap, 0, &m));
	EXPECT_EQ(1, room_of(sender));
	hmm_close(deaf);
	EXPECT_EQ(2, room_of(sender));

	/* A stopped subscriber must not stop the writer. */
	hmm_set_inbox(self->heap, 0, HMM_INBOX_SUBSCRIBED);
	ASSERT_EQ(1, hmm_publish(sender, alloc(sender, 100), 1, 0, 0));
	EXPECT_EQ(2, room_of(sender));
	ASSERT_EQ(0, hmm_send(sender, hmm_id(self->heap), alloc(sender, 100), 1, 0));
	hmm_close(sender);
	EXPECT_EQ(0, hmm_receive(self->heap, 0, &m) + hmm_receive(self->heap, 0, &m));
}

TEST_HARNESS_MAIN
