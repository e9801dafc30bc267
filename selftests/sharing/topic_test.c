// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The newest and retained messages, watching, holding, and clients that a fork lets go of. */
#include <signal.h>
#include <sys/wait.h>

#include "messages.h"

#define LATEST (HMM_INBOX_SUBSCRIBED | HMM_INBOX_LATEST)

HMM_TEST(a_slow_reader_gets_the_newest_and_holds_no_publisher_up)
{
	struct hmm *heap = self->heap, *reader = join(heap, HMM_FILE_READ_ONLY);
	struct hmm_message m;

	ASSERT_EQ(0, hmm_set_inbox(reader, 3, LATEST));
	ASSERT_EQ(0, hmm_send(heap, hmm_id(reader), 0, 0, 1000));
	for (int i = 0; i < 100; i++)
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 100), 1, i, i % 2 * HMM_PUBLISH_ALL));
	EXPECT_EQ(2, live(heap));
	EXPECT_EQ(1000, receive(reader).tag);
	m = receive(reader);
	EXPECT_EQ(98, m.tag);
	EXPECT_EQ(98, m.lost);
	EXPECT_EQ(0, receive(reader).lost);
}

HMM_TEST(nor_when_sent_messages_fill_its_inbox_or_its_quota)
{
	struct hmm *heap = self->heap, *reader;

	ASSERT_EQ(0, hmm_join_quota(heap, 0, 104, &reader));
	ASSERT_EQ(0, hmm_set_inbox(reader, 1, LATEST));
	ASSERT_EQ(0, hmm_send(heap, hmm_id(reader), 0, 0, 0));
	for (int i = 1; i <= 5; i++)
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 100), 1, i, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, hmm_publish(heap, alloc(heap, 200), 1, 6, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, receive(reader).tag);
	EXPECT_EQ(5, receive(reader).tag);
	EXPECT_EQ(0, hmm_publish(heap, alloc(heap, 100), 1, 7, HMM_PUBLISH_ALL));
}

HMM_TEST(it_drops_as_many_as_it_must_and_none_for_nothing)
{
	struct hmm *heap = self->heap, *reader;

	ASSERT_EQ(0, hmm_join_quota(heap, 0, 100 * 104, &reader));
	ASSERT_EQ(0, hmm_set_inbox(reader, 200, LATEST));
	for (int i = 0; i < 100; i++)
		hmm_publish(heap, alloc(heap, 100), 1, i, 0);
	EXPECT_EQ(1, hmm_publish(heap, alloc(heap, 60 * 104 - 4), 1, 100, 0));
	EXPECT_EQ(60, receive(reader).tag);
	EXPECT_EQ(0, hmm_publish(heap, alloc(heap, 100 * 104 - 4), 1, 101, 0));
	EXPECT_EQ(40, inbox_of(reader).waiting.blocks);
	ASSERT_EQ(0, hmm_set_inbox(reader, 1, LATEST));
	hmm_publish(heap, 0, 0, 102, 0);
	EXPECT_EQ(102, receive(reader).tag);
}

HMM_TEST(the_retained_message_is_not_taken_back_for_nothing)
{
	struct hmm *heap = heap_of(4 * MiB), *late[2] = { join(heap, 0), join(heap, 0) };

	subscriber(heap, 0, 0);
	hmm_publish(heap, alloc(heap, 500 * KiB), 1, 0, 0);
	hmm_publish(heap, alloc(heap, 3 * MiB), 1, 7, HMM_PUBLISH_RETAIN);
	ASSERT_EQ(0, hmm_set_inbox(late[0], 1, HMM_INBOX_SUBSCRIBED));
	ASSERT_EQ(0, hmm_set_inbox(late[1], 1, LATEST));
	alloc(heap, 500 * KiB);
	alloc(heap, 500 * KiB);
	EXPECT_EQ(7, receive(late[0]).tag);
	EXPECT_EQ(7, receive(late[1]).tag);
}

HMM_TEST(nor_in_a_shortage_of_memory)
{
	struct hmm *heap = heap_of(GiB), *viewer = join(heap, 0), *other = subscriber(heap, 0, 1);
	struct hmm_result r;
	uint64_t cap;
	int err;

	hmm_publish(heap, alloc(heap, MiB), 1, 0, 0);
	hmm_publish(heap, alloc(heap, 4 * MiB), 1, 7, HMM_PUBLISH_RETAIN);
	ASSERT_EQ(0, hmm_set_inbox(viewer, 1, LATEST));
	alloc(self->heap, 8 * MiB);
	cap = set_cap(charged());
	err = hmm_alloc(heap, 6 * MiB, 0, 0, &r);
	set_cap(cap);
	ASSERT_EQ(-ENOMEM, err);
	ASSERT_TRUE(is_empty(other));
	EXPECT_EQ(7, receive(viewer).tag);
}

HMM_TEST(subscribing_again_lets_a_hoarder_pin_no_more)
{
	struct hmm *heap = heap_of(4 * MiB), *hoarder = join(heap, HMM_FILE_READ_ONLY);
	struct hmm_message m;

	for (int i = 0; i <= 6; i++) {
		ASSERT_EQ(0, hmm_publish(heap, alloc(heap, 300 * KiB), 1, 0, HMM_PUBLISH_RETAIN));
		ASSERT_EQ(0, hmm_set_inbox(hoarder, 0, HMM_INBOX_SUBSCRIBED));
		ASSERT_EQ(i < 6 ? 0 : -ENOBUFS, hmm_receive(hoarder, 0, &m));
		ASSERT_EQ(0, hmm_set_inbox(hoarder, 0, 0));
	}
}

HMM_TEST(a_new_subscriber_gets_the_retained_message_first)
{
	const uint64_t before = charged();
	struct hmm *heap = new_heap("shared"), *camera = join(heap, 0), *late;
	struct hmm_message m;

	for (int i = 1; i <= 3; i++)
		ASSERT_EQ(0, hmm_publish(camera, alloc(camera, 100), i, i, HMM_PUBLISH_RETAIN));
	hmm_publish(camera, alloc(camera, 100), 1, 4, 0);
	hmm_close(camera);
	EXPECT_EQ(1, live(heap));

	late = subscriber(heap, 0, 0);
	ASSERT_EQ(0, hmm_set_inbox(late, 5, HMM_INBOX_SUBSCRIBED));
	hmm_publish(heap, 0, 0, 5, 0);
	m = receive(late);
	EXPECT_EQ(3, m.tag);
	EXPECT_EQ(3, m.length);
	EXPECT_EQ(5, receive(late).tag);
	EXPECT_EQ(-EBUSY, hmm_take(late, m.offset, NULL));

	/* It may come to hold the block twice. */
	hmm_set_inbox(late, 0, 0);
	hmm_set_inbox(late, 0, HMM_INBOX_SUBSCRIBED);
	EXPECT_EQ(m.offset, receive(late).offset);
	hmm_publish(heap, alloc(heap, 8), 1, 6, HMM_PUBLISH_RETAIN);
	EXPECT_EQ(0, hmm_free(late, m.offset));
	EXPECT_EQ(2, live(heap));
	EXPECT_EQ(0, hmm_free(late, m.offset));
	EXPECT_EQ(1, live(heap));
	hmm_close(late);
	hmm_close(heap);
	EXPECT_EQ(before, charged());
}

HMM_TEST(the_notice_of_an_end_comes_once_after_all_else_and_needs_nothing)
{
	struct hmm *watcher = join(self->heap, HMM_FILE_READ_ONLY), *other = join(self->heap, 0);
	uint64_t cap, id = hmm_id(other);

	ASSERT_EQ(0, hmm_set_inbox(watcher, 1, 0));
	EXPECT_EQ(1, hmm_watch(watcher, id));
	EXPECT_EQ(0, hmm_watch(watcher, id));
	ASSERT_EQ(0, hmm_send(other, hmm_id(watcher), 0, 0, 7));
	cap = set_cap(1);
	hmm_close(other);
	set_cap(cap);
	EXPECT_EQ(0, hmm_watch(watcher, id));
	EXPECT_EQ(7, receive(watcher).tag);
	EXPECT_EQ(id, receive_a(watcher, HMM_MESSAGE_ENDED).sender);
	EXPECT_TRUE(is_empty(watcher));
	EXPECT_EQ(1, hmm_watch(watcher, id));
	EXPECT_EQ(0, hmm_send(self->heap, hmm_id(watcher), 0, 0, 0));
	EXPECT_EQ(id, receive_a(watcher, HMM_MESSAGE_ENDED).sender);
}

HMM_TEST(a_notice_wakes_its_watcher_and_is_no_old_message_to_drop)
{
	struct hmm *heap = self->heap, *other = join(heap, 0), *gone = join(heap, 0);
	struct hmm_message m;
	pid_t child;

	ASSERT_EQ(1, hmm_watch(heap, hmm_id(other)));
	ASSERT_EQ(1, hmm_watch(gone, hmm_id(other)));
	hmm_close(gone);
	child = in_child(usleep(50000));
	hmm_close(other);
	ASSERT_EQ(HMM_MESSAGE_ENDED, hmm_receive(heap, -1, &m));
	EXPECT_EQ(0, reap(child));

	ASSERT_EQ(0, hmm_set_inbox(heap, 1, LATEST));
	ASSERT_EQ(1, hmm_watch(heap, m.sender));
	for (int i = 0; i < 3; i++)
		hmm_publish(heap, 0, 0, i, 0);
	receive_a(heap, HMM_MESSAGE_ENDED);
	EXPECT_EQ(2, receive(heap).tag);
}

HMM_TEST(a_sender_can_go_on_holding_what_it_sends)
{
	struct hmm *heap = self->heap, *to = join(heap, 0);
	uint64_t block = alloc(heap, 100);

	ASSERT_EQ(0, hmm_hold(heap, block) ?: hmm_unhold(heap, block));
	EXPECT_EQ(1, info_of(heap).own.blocks);
	ASSERT_EQ(0, hmm_hold(heap, block));
	EXPECT_EQ(-EBUSY, hmm_give(heap, block, 0));
	ASSERT_EQ(0, hmm_send(heap, hmm_id(to), block, 1, 0));
	EXPECT_EQ(-EBUSY, hmm_send(heap, hmm_id(to), block, 1, 0));
	EXPECT_EQ(block, receive(to).offset);
	EXPECT_EQ(0, hmm_free(to, block));
	EXPECT_EQ(1, live(heap));
	ASSERT_EQ(0, hmm_hold(heap, block));
	EXPECT_EQ(0, hmm_publish(heap, block, 1, 0, 0));
	EXPECT_EQ(0, hmm_take(heap, block, NULL));
	EXPECT_EQ(0, hmm_free(heap, block));
	EXPECT_EQ(0, live(heap));
}

HMM_TEST(a_read_only_client_may_answer_what_it_holds_with_a_tag)
{
	struct hmm *heap = self->heap, *looker = subscriber(heap, HMM_FILE_READ_ONLY, 0);
	struct hmm_message m, forged;

	ASSERT_EQ(0, hmm_set_inbox(heap, 1, 0));
	hmm_publish(heap, alloc(heap, 100), 1, 0, 0);
	m = receive(looker);
	forged = m;
	forged.sender = hmm_id(looker);
	EXPECT_EQ(-EACCES, hmm_reply(looker, &forged, 0, 0, 1));
	EXPECT_EQ(-EACCES, hmm_reply(looker, &m, m.offset, 0, 1));
	EXPECT_EQ(-EACCES, hmm_send(looker, m.sender, 0, 0, 1));
	ASSERT_EQ(0, hmm_send(heap, hmm_id(heap), 0, 0, 0));
	EXPECT_EQ(-EAGAIN, hmm_reply(looker, &m, 0, 0, 1));
	receive(heap);
	EXPECT_EQ(POLLOUT, events_of(looker));
	EXPECT_EQ(0, hmm_reply(looker, &m, 0, 0, 1));
	EXPECT_EQ(1, receive(heap).tag);
	EXPECT_EQ(0, live(heap));
}

static void outlive(struct hmm *inherited, uint64_t block)
{
	require(hmm_free(inherited, block) == -EBADF);
	require(all_bytes(hmm_ptr(inherited, block), 0, 100));
	raise(SIGSTOP);
	hmm_close(inherited);
}

HMM_TEST(a_forked_child_need_not_keep_a_client_alive)
{
	struct hmm *own = join(self->heap, 0), *closed = join(self->heap, 0);
	uint64_t block = alloc(own, 100);
	pid_t child;

	memset(hmm_ptr(own, block), 7, 100);
	ASSERT_EQ(0, hmm_close_on_fork(closed) + hmm_close_on_fork(own) + hmm_close_on_fork(own));
	hmm_close(closed);
	child = in_child(outlive(own, block));
	ASSERT_EQ(child, waitpid(child, NULL, WUNTRACED));
	EXPECT_TRUE(all_bytes(hmm_ptr(own, block), 7, 100));
	hmm_close(own);
	EXPECT_EQ(1, info_of(self->heap).clients);
	kill(child, SIGCONT);
	EXPECT_EQ(0, reap(child));
}

TEST_HARNESS_MAIN
