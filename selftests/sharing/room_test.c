// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Readers that stop or hoard, and senders that wait for room. */
#include <pthread.h>
#include <sys/resource.h>

#include "messages.h"

static int drain(struct hmm *reader)
{
	struct hmm_message m = {};
	int count = 0;

	while (!hmm_next(reader, m.offset, 0, &m))
		count++;
	return count;
}

HMM_TEST(a_stopped_reader_loses_messages_and_stops_nobody)
{
	struct hmm *stopped = subscriber(self->heap, HMM_FILE_READ_ONLY, 4);
	struct hmm *running = subscriber(self->heap, 0, 0);

	for (uint64_t i = 0; i < 100; i++) {
		ASSERT_EQ(1 + (i < 4), hmm_publish(self->heap, alloc(self->heap, 100), 1, i, 0));
		ASSERT_EQ(0, hmm_free(running, receive(running).offset));
	}
	EXPECT_EQ(4, live(self->heap));
	EXPECT_EQ(96, inbox_of(stopped).lost);
	for (uint64_t i = 0; i < 4; i++)
		EXPECT_EQ(i, receive(stopped).tag);
	hmm_publish(self->heap, 0, 0, 0, 0);
	hmm_publish(self->heap, 0, 0, 0, 0);
	EXPECT_EQ(96, receive(stopped).lost);
	EXPECT_EQ(0, receive(stopped).lost);
}

/* Readers stop one after another, each with a frame in hand.  Returns the healthy one's loss. */
static int lost_beside(int stopped, uint64_t size, int burst)
{
	struct hmm *heap = heap_of(32 * MiB), *healthy = subscriber(heap, HMM_FILE_READ_ONLY, 0);
	int lost = 0;

	for (int i = 0; i < 4 * stopped + 20; i++) {
		struct hmm *new = i % 4 || i / 4 >= stopped ? NULL : subscriber(heap, 0, 0);

		for (int j = 0; j < burst; j++)
			require(hmm_publish(heap, alloc(heap, size), 1, 0, 0) > 0);
		if (new)
			receive(new);
		lost += burst - drain(healthy);
	}
	require(!damaged_tags(heap));
	return lost;
}

HMM_TEST(stopped_readers_cost_the_publisher_and_a_healthy_reader_nothing)
{
	EXPECT_EQ(0, lost_beside(1, 11 * MiB, 1));
	EXPECT_EQ(0, lost_beside(6, 3 * MiB, 1));
	EXPECT_EQ(0, lost_beside(3, 768 * KiB, 4));
}

HMM_TEST(the_oldest_is_taken_back_and_the_next_message_says_so)
{
	struct hmm *heap = heap_of(4 * MiB), *reader = subscriber(heap, 0, 0);
	struct hmm_message m;

	for (int i = 0; i < 10; i++)
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 1200 * KiB), 1, i, 0));
	m = receive(reader);
	EXPECT_EQ(7, m.tag);
	EXPECT_EQ(7, m.lost);
	EXPECT_EQ(7, inbox_of(reader).lost);
	EXPECT_EQ(0, info_of(heap).failed);
}

HMM_TEST(every_kind_of_request_takes_messages_back)
{
	struct hmm *heap = heap_of(4 * MiB), *reader = subscriber(heap, 0, 0);
	struct hmm_op op = { .code = HMM_OP_ALLOC, .size = 2 * MiB, .arg = 4096 };
	struct hmm_strip strip;
	struct hmm_strips_args strips = { (uintptr_t)&strip, 2 * MiB, 1 };
	struct hmm_result r;

	hmm_publish(heap, alloc(heap, 3 * MiB), 1, 0, 0);
	ASSERT_EQ(0, hmm_batch(heap, &op, 1) + op.result.error);
	ASSERT_EQ(0, hmm_free(heap, op.result.offset));
	hmm_publish(heap, alloc(heap, 3 * MiB), 1, 0, 0);
	ASSERT_EQ(1, call(heap, HMM_IOC_ALLOC_STRIPS, &strips));
	ASSERT_EQ(0, hmm_free(heap, strip.offset));
	hmm_publish(heap, alloc(heap, 3 * MiB), 1, 0, 0);
	ASSERT_EQ(0, hmm_realloc(heap, alloc(heap, 8), 2 * MiB, 0, &r));
	EXPECT_EQ(3, inbox_of(reader).lost);
}

HMM_TEST(nothing_is_taken_for_a_block_that_would_have_no_room_to_move)
{
	struct hmm *heap = heap_of(4 * MiB), *reader = subscriber(heap, 0, 0);
	const uint64_t block = alloc(heap, 2 * MiB);
	struct hmm_result r;

	alloc(heap, 8);
	hmm_publish(heap, alloc(heap, MiB), 1, 0, 0);
	EXPECT_EQ(-ENOMEM, hmm_realloc(heap, block, 2100 * KiB, 0, &r));
	EXPECT_EQ(0, inbox_of(reader).lost);
}

HMM_TEST(a_shortage_of_memory_takes_messages_back_too)
{
	struct hmm *heap = self->heap, *reader = subscriber(heap, 0, 0);
	uint64_t cap = set_cap(charged() + 8 * MiB);
	struct hmm_result r;
	int refused = 0;

	for (int i = 0; i < 12; i++)
		refused += hmm_alloc(heap, 2 * MiB, 0, 0, &r) || hmm_publish(heap, r.offset, 1, i, 0) < 1;
	set_cap(cap);
	EXPECT_EQ(0, refused);
	EXPECT_GT(receive(reader).lost, 7);
}

HMM_TEST(under_the_cap_a_hoarder_is_told_and_a_larger_frame_gets_room)
{
	struct hmm *heap = heap_of(GiB), *reader = subscriber(heap, 0, 0);
	uint64_t cap = set_cap(charged() + 24 * MiB);
	struct hmm_message m;
	struct hmm_result r;
	int larger, told;

	for (int i = 0; i < 2; i++)
		hmm_publish(heap, alloc(heap, 6 * MiB), 1, 0, 0);
	larger = hmm_alloc(heap, 13 * MiB, 0, 0, &r);
	hmm_free(heap, r.offset);
	drain(reader);
	do {
		told = hmm_alloc(heap, MiB, 0, 0, &r) ?: hmm_publish(heap, r.offset, 1, 0, 0);
	} while (told == 1 && !(told = hmm_receive(reader, 0, &m)));
	set_cap(cap);
	EXPECT_EQ(0, larger);
	EXPECT_EQ(-ENOBUFS, told);
}

HMM_TEST(nothing_is_taken_back_for_a_hopeless_request_nor_if_it_is_owed)
{
	struct hmm *heap = heap_of(4 * MiB), *reader = subscriber(heap, 0, 0);
	struct hmm_result r;

	ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 400 * KiB), 1, 0, HMM_PUBLISH_ALL));
	ASSERT_EQ(0, hmm_send(heap, hmm_id(reader), alloc(heap, 400 * KiB), 1, 0));
	ASSERT_EQ(0, hmm_submit(heap, alloc(heap, 400 * KiB), 1, 0));
	ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 400 * KiB), 1, 0, 0));
	EXPECT_EQ(-ENOMEM, hmm_alloc(heap, 3 * MiB, 0, 0, &r));
	EXPECT_EQ(4, live(heap));
	EXPECT_EQ(0, hmm_alloc(heap, 2800 * KiB, 0, 0, &r));
	EXPECT_EQ(2, drain(reader));
	EXPECT_EQ(1, info_of(heap).jobs);
}

HMM_TEST(a_reader_may_collect_half_of_the_heap_and_is_then_told)
{
	struct hmm *heap = heap_of(4 * MiB), *first = subscriber(heap, HMM_FILE_READ_ONLY, 0);
	struct hmm *second = join(heap, 0);
	struct hmm_message m;
	uint64_t block = 0;

	for (int i = 0; i <= 20; i++) {
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 100 * KiB), 1, i, 0));
		if (i < 20)
			block = receive(first).offset;
	}
	EXPECT_EQ(-ENOBUFS, hmm_receive(first, 0, &m));
	EXPECT_EQ(0, hmm_next(first, block, 0, &m));
	EXPECT_EQ(20, m.tag);

	/* The next gets half of the rest. */
	ASSERT_EQ(0, hmm_set_inbox(second, 0, HMM_INBOX_SUBSCRIBED));
	do {
		ASSERT_GE(hmm_publish(heap, alloc(heap, 100 * KiB), 1, 0, 0), 1);
	} while (!hmm_receive(second, 0, &m));
	EXPECT_EQ(10, inbox_of(second).shared.blocks);
}

HMM_TEST(a_publisher_that_waits_for_a_hoarder_hears_when_it_lets_go)
{
	struct hmm *heap = heap_of(4 * MiB), *hoarder = subscriber(heap, HMM_FILE_READ_ONLY, 0);
	uint64_t block, last = 0;

	for (int i = 0; i < 6; i++) {
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 300 * KiB), 1, 0, HMM_PUBLISH_ALL));
		last = receive(hoarder).offset;
	}
	block = alloc(heap, 300 * KiB);
	EXPECT_EQ(-EAGAIN, hmm_publish(heap, block, 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, events_of(heap));
	hmm_free(hoarder, last);
	EXPECT_EQ(POLLOUT, events_of(heap));
	EXPECT_EQ(1, hmm_publish(heap, block, 1, 0, HMM_PUBLISH_ALL));
}

enum relief { RECEIVES, ENDS, JOB_ENDS, JOB_IS_CANCELLED, RETAINED_GOES, RELIEFS };

HMM_TEST(pollout_comes_when_another_client_unpins)
{
	for (enum relief how = 0; how < RELIEFS; how++) {
		struct hmm *heap = heap_of(4 * MiB), *to = join(heap, 0), *other = worker(heap, 0);
		uint64_t large = alloc(other, 2500 * KiB), block = alloc(heap, 500 * KiB);
		struct hmm_message m;

		ASSERT_EQ(0, hmm_send(heap, hmm_id(to), alloc(heap, 500 * KiB), 1, 0));
		ASSERT_LE(0, POST(other, large, .client = how <= ENDS ? hmm_id(other) :
				  how == RETAINED_GOES ? HMM_TO_SUBSCRIBERS : HMM_TO_WORKER,
				  .flags = how == RETAINED_GOES ? HMM_PUBLISH_RETAIN : 0));
		if (how == JOB_ENDS)
			m = receive_a(other, HMM_MESSAGE_JOB);
		ASSERT_EQ(-EAGAIN, hmm_send(heap, hmm_id(to), block, 1, 0));
		ASSERT_EQ(0, events_of(heap));
		if (how == RECEIVES)
			receive(other);
		else if (how == JOB_ENDS)
			hmm_reply(other, &m, 0, 0, 0);
		else if (how == RETAINED_GOES)
			hmm_publish(other, 0, 0, 0, HMM_PUBLISH_RETAIN);
		else
			hmm_close(other);
		EXPECT_EQ(POLLOUT, events_of(heap));
		EXPECT_EQ(0, hmm_send(heap, hmm_id(to), block, 1, 0));
	}
}

HMM_TEST(pollout_comes_when_the_inbox_is_changed)
{
	static const struct hmm_inbox_args changes[] = {
		{ 2, HMM_INBOX_SUBSCRIBED }, { 1, 0 }, { 1, HMM_INBOX_SUBSCRIBED | HMM_INBOX_LATEST },
	};

	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		struct hmm *reader = subscriber(self->heap, 0, 1);

		ASSERT_EQ(1, hmm_publish(self->heap, 0, 0, 0, HMM_PUBLISH_ALL));
		ASSERT_EQ(-EAGAIN, hmm_publish(self->heap, 0, 0, 0, HMM_PUBLISH_ALL));
		ASSERT_EQ(0, call(reader, HMM_IOC_SET_INBOX, &changes[i]));
		EXPECT_EQ(POLLOUT, events_of(self->heap));
		EXPECT_LE(0, hmm_publish(self->heap, 0, 0, 0, HMM_PUBLISH_ALL));
		hmm_close(reader);
	}
}

HMM_TEST(any_number_of_senders_hear_of_room)
{
	struct hmm *full = subscriber(self->heap, 0, 1), *senders[100];

	hmm_publish(self->heap, 0, 0, 0, 0);
	for (size_t i = 0; i < ARRAY_SIZE(senders); i++) {
		senders[i] = join(self->heap, 0);
		ASSERT_EQ(-EAGAIN, hmm_send(senders[i], hmm_id(full), 0, 0, 0));
	}
	receive(full);
	for (size_t i = ARRAY_SIZE(senders); i--; hmm_close(senders[i]))
		ASSERT_TRUE(i % 2 || eventually(events_of(senders[i]) == POLLOUT));
}

HMM_TEST(publishing_again_to_all_reaches_all)
{
	struct hmm *a = heap_of(MiB), *b = subscriber(a, 0, 0);
	uint64_t block = alloc(a, 600 * KiB);

	ASSERT_EQ(0, hmm_set_inbox(a, 0, HMM_INBOX_SUBSCRIBED));
	for (int round = 0; round < 3; round++) {
		ASSERT_EQ(2, hmm_publish(a, block, 1, 0, HMM_PUBLISH_ALL));
		ASSERT_EQ(block, receive(a).offset);
		ASSERT_EQ(1, drain(b));
	}
}

HMM_TEST(a_block_that_its_last_holder_passes_on_counts_once)
{
	struct hmm *heap = heap_of(4 * MiB), *relay = subscriber(heap, 0, 0), *to = join(heap, 0);
	uint64_t large, medium;

	ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 900 * KiB), 1, 0, 0));
	large = receive(relay).offset;
	ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 500 * KiB), 1, 0, 0));
	medium = receive(relay).offset;
	ASSERT_EQ(0, hmm_send(heap, hmm_id(to), 0, 0, 0));
	EXPECT_EQ(1, hmm_publish(relay, medium, 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, hmm_send(relay, hmm_id(to), large, 1, 0));
}

HMM_TEST(a_reader_can_keep_one_large_block_while_it_gets_the_next)
{
	struct hmm *heap = heap_of(4 * MiB), *reader = subscriber(heap, HMM_FILE_READ_ONLY, 0);

	for (int i = 0; i < 2; i++) {
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 1500 * KiB), 1, 0, 0));
		receive(reader);
	}
}

HMM_TEST(bare_tags_count_against_their_own_reader_only)
{
	struct hmm *heap = heap_of(4 * MiB), *healthy = subscriber(heap, 0, 0), *poor;
	struct hmm *stopped = subscriber(heap, HMM_FILE_READ_ONLY, HMM_DEPTH_MAX);

	ASSERT_EQ(0, hmm_join_quota(heap, HMM_FILE_READ_ONLY, 16 * KiB, &poor));
	ASSERT_EQ(0, hmm_set_inbox(poor, HMM_DEPTH_MAX, HMM_INBOX_SUBSCRIBED));
	for (int i = 0; i < 20000; i++) {
		hmm_publish(heap, 0, 0, 0, 0);
		ASSERT_TRUE(i % 10 != 9 || drain(healthy) == 10);
	}
	EXPECT_EQ(16 * KiB / 128, inbox_of(poor).waiting.blocks);
	EXPECT_GT(inbox_of(stopped).waiting.blocks, 10000);
	EXPECT_LT(info_of(heap).bookkeeping, 3 * MiB);
	EXPECT_EQ(-EAGAIN, hmm_send(heap, hmm_id(poor), 0, 0, 0));
	receive(poor);
	EXPECT_EQ(POLLOUT, events_of(heap));
}

HMM_TEST(a_stopped_reader_does_not_use_up_a_shared_quota)
{
	struct hmm *stopped, *healthy;

	ASSERT_EQ(0, hmm_join_quota(self->heap, 0, 5 * 104, &stopped));
	ASSERT_EQ(0, hmm_set_inbox(stopped, 0, HMM_INBOX_SUBSCRIBED));
	healthy = subscriber(stopped, 0, 0);
	for (int i = 0; i < 20; i++) {
		hmm_publish(self->heap, alloc(self->heap, 100), 1, 0, 0);
		ASSERT_EQ(1, drain(healthy));
	}

	/* Nor if it keeps the newest, and the others are owed theirs. */
	ASSERT_EQ(0, hmm_set_inbox(stopped, 0, HMM_INBOX_SUBSCRIBED | HMM_INBOX_LATEST));
	for (int i = 0; i < 20; i++) {
		ASSERT_GE(hmm_publish(self->heap, alloc(self->heap, 100 + i % 4 * 100), 1, 0,
				      HMM_PUBLISH_ALL), 1);
		ASSERT_LE(inbox_of(stopped).waiting.bytes + inbox_of(healthy).waiting.bytes, 5 * 104);
		ASSERT_EQ(1, drain(healthy));
	}
}

HMM_TEST(former_subscribers_do_not_hide_a_stopped_reader)
{
	struct hmm *heap = heap_of(4 * MiB);

	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &(struct rlimit){ 2048, 2048 }));
	for (int i = 0; i < HMM_SUBSCRIBERS_MAX; i++) {
		int fd = call(heap, HMM_IOC_JOIN, &(struct hmm_file_args){});

		ioctl(fd, HMM_IOC_SET_INBOX, &(struct hmm_inbox_args){ 1, HMM_INBOX_SUBSCRIBED });
		ASSERT_EQ(1, hmm_publish(heap, 0, 0, 0, 0));
		ioctl(fd, HMM_IOC_SET_INBOX, &(struct hmm_inbox_args){});
	}
	subscriber(heap, 0, 0);
	for (int i = 0; i < 10; i++)
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, MiB), 1, 0, 0));
}

HMM_TEST(a_full_inbox_leaves_the_block_with_its_sender_until_poll_says)
{
	struct hmm *heap = self->heap, *full = subscriber(heap, 0, 1);
	struct hmm *other = subscriber(heap, 0, 0);
	uint64_t block = alloc(heap, 100);

	EXPECT_EQ(POLLOUT, events_of(full));
	ASSERT_EQ(2, hmm_publish(heap, 0, 0, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(POLLIN | POLLOUT, events_of(full));
	EXPECT_EQ(-EAGAIN, hmm_send(heap, hmm_id(full), block, 1, 0));
	EXPECT_EQ(-EAGAIN, hmm_publish(heap, block, 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(1, inbox_of(other).waiting.blocks);
	EXPECT_EQ(0, inbox_of(full).lost);
	EXPECT_EQ(1, info_of(heap).own.blocks);

	receive(other);
	EXPECT_EQ(0, events_of(heap));
	receive(full);
	EXPECT_EQ(POLLOUT, events_of(heap));
	EXPECT_EQ(0, hmm_send(heap, hmm_id(full), block, 1, 0));

	/* The end of the reader ends the wait too. */
	EXPECT_EQ(-EAGAIN, hmm_publish(heap, 0, 0, 0, HMM_PUBLISH_ALL));
	hmm_close(full);
	EXPECT_EQ(POLLOUT, events_of(heap));
	EXPECT_EQ(1, hmm_publish(heap, 0, 0, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, live(heap));
}

HMM_TEST(a_sender_that_has_found_two_inboxes_full_hears_of_either)
{
	struct hmm *readers[] = { subscriber(self->heap, 0, 1), subscriber(self->heap, 0, 1) };

	for (int first = 0; first < 2; first++) {
		hmm_publish(self->heap, 0, 0, 0, 0);
		for (int i = 0; i < 2; i++)
			ASSERT_EQ(-EAGAIN, hmm_send(self->heap, hmm_id(readers[i]), 0, 0, 0));
		EXPECT_EQ(0, events_of(self->heap));
		receive(readers[first]);
		EXPECT_EQ(POLLOUT, events_of(self->heap));
	}
}

#define STREAM 500

struct stream {
	struct hmm *from;
	struct hmm *to;
};

static void *send_stream(void *arg)
{
	const struct stream *s = arg;
	struct hmm_post_args post = {
		.client = hmm_id(s->to), .length = 64, .timeout_ns = HMM_FOREVER, .next_size = 64,
	};

	for (post.next.offset = alloc(s->from, 64); post.tag < STREAM; post.tag++) {
		post.offset = post.next.offset;
		memset(hmm_ptr(s->from, post.offset), post.tag, 64);
		require(hmm_post(s->from, &post) == 1 && !post.next.error);
	}
	require(!hmm_free(s->from, post.next.offset));
	return NULL;
}

HMM_TEST(threads_of_one_client_each_wait_for_their_own_reader)
{
	struct stream streams[3];
	pthread_t threads[3];

	for (int i = 0; i < 3; i++) {
		streams[i] = (struct stream){ self->heap, subscriber(self->heap, 0, 2) };
		ASSERT_EQ(0, pthread_create(&threads[i], NULL, send_stream, &streams[i]));
	}
	for (int i = 0; i < 3; i++) {
		struct hmm_message m = {};

		for (uint64_t tag = 0; tag < STREAM; tag++) {
			ASSERT_EQ(0, hmm_next(streams[i].to, m.offset, -1, &m));
			ASSERT_TRUE(m.tag == tag && all_bytes(hmm_ptr(self->heap, m.offset), tag, 64));
		}
		pthread_join(threads[i], NULL);
		EXPECT_EQ(-ETIMEDOUT, hmm_next(streams[i].to, m.offset, 1, &m));
		EXPECT_EQ(0, m.offset);
	}
	EXPECT_EQ(0, live(self->heap));
}

HMM_TEST(a_post_that_fails_allocates_nothing_and_one_that_succeeds_may_not)
{
	struct hmm *heap = self->heap, *to = subscriber(heap, 0, 1);
	struct hmm_post_args *post = guarded_page();
	struct hmm_message m;

	*post = (struct hmm_post_args){ alloc(heap, 8), .client = hmm_id(to), .next_size = GiB };
	mprotect(post, 1, PROT_READ);
	EXPECT_EQ(-EFAULT, hmm_post(heap, post));
	mprotect(post, 1, PROT_READ | PROT_WRITE);
	EXPECT_EQ(1, hmm_post(heap, post));
	EXPECT_EQ(ENOMEM, post->next.error);
	EXPECT_EQ(-EAGAIN, POST(heap, .client = hmm_id(to), .next_size = 8));
	EXPECT_EQ(-ETIMEDOUT, POST(heap, .client = hmm_id(to), .timeout_ns = 1000, .next_size = 8));
	EXPECT_EQ(1, live(heap));

	/* Nor does a receive whose release is refused take a message. */
	EXPECT_EQ(-EINVAL, hmm_next(to, 12345, 0, &m));
	EXPECT_EQ(12345, m.offset);
	EXPECT_EQ(post->offset, receive(to).offset);
}

TEST_HARNESS_MAIN
