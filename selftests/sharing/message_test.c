// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Sending, publishing and receiving: who holds a block, and when it goes. */
#include <signal.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <sys/time.h>

#include "messages.h"

HMM_TEST(a_sent_block_outlives_its_sender_and_becomes_the_receivers)
{
	struct hmm *sender = join(self->heap, 0), *to = join(self->heap, 0);
	uint64_t block = alloc(sender, 100), id = hmm_id(sender);
	struct hmm_message m;

	memcpy(hmm_ptr(sender, block), "hello", 6);
	ASSERT_EQ(0, hmm_send(sender, hmm_id(to), block, 6, 1ULL << 63));
	ASSERT_EQ(0, hmm_send(sender, hmm_id(to), 0, 0, 2));
	EXPECT_EQ(-EPERM, hmm_free(sender, block));
	EXPECT_EQ(-EPERM, hmm_take(to, block, NULL));
	EXPECT_EQ(HMM_BLOCK_MESSAGE, walk(to, HMM_WALK_ALL)->flags);
	hmm_close(sender);
	EXPECT_EQ(104, info_of(to).messages.bytes);
	EXPECT_EQ(2, inbox_of(to).waiting.blocks);

	m = receive(to);
	EXPECT_EQ(block, m.offset);
	EXPECT_EQ(6, m.length);
	EXPECT_EQ(1ULL << 63, m.tag);
	EXPECT_EQ(id, m.sender);
	EXPECT_STREQ("hello", hmm_ptr(to, m.offset));
	EXPECT_EQ(1, info_of(to).own.blocks);
	m = receive(to);
	EXPECT_EQ(0, m.offset);
	EXPECT_EQ(2, m.tag);
	EXPECT_EQ(-EAGAIN, hmm_receive(to, 0, &m));
	EXPECT_EQ(0, hmm_send(to, hmm_id(self->heap), block, 0, 0));
}

HMM_TEST(a_published_block_goes_with_its_last_holder)
{
	struct hmm *writer = join(self->heap, 0), *first = subscriber(writer, 0, 0);
	struct hmm *looker = subscriber(writer, HMM_FILE_READ_ONLY, 0);
	struct hmm *deaf = subscriber(writer, 0, 0);
	uint64_t block = alloc(writer, 100);
	struct hmm_result r;

	ASSERT_EQ(3, hmm_publish(writer, block, 100, 0, 0));
	hmm_close(writer);
	EXPECT_EQ(block, receive(first).offset);
	EXPECT_EQ(block, receive(looker).offset);
	EXPECT_EQ(104, inbox_of(looker).shared.bytes);

	EXPECT_EQ(-EBUSY, hmm_realloc(first, block, 200, 0, &r));
	EXPECT_EQ(-EBUSY, hmm_give(first, block, 0));
	EXPECT_EQ(-EBUSY, hmm_send(first, hmm_id(deaf), block, 1, 0));
	EXPECT_EQ(-EBUSY, hmm_publish(first, block, 1, 0, 0));
	EXPECT_EQ(-EPERM, hmm_free(deaf, block));
	EXPECT_EQ(-EPERM, hmm_free(self->heap, block));

	EXPECT_EQ(0, hmm_free(first, block));
	EXPECT_EQ(-EPERM, hmm_free(first, block));
	hmm_close(deaf);
	EXPECT_EQ(1, live(self->heap));
	EXPECT_EQ(-EACCES, hmm_free(looker, alloc_with(first, 8, 0, HMM_ALLOC_PERSIST)));
	EXPECT_EQ(0, hmm_free(looker, block));
	EXPECT_EQ(-EACCES, hmm_free(looker, block));
	EXPECT_EQ(1, live(self->heap));
	EXPECT_EQ(0, info_of(self->heap).messages.blocks);
}

HMM_TEST(the_last_holder_may_change_the_block)
{
	struct hmm *a = subscriber(self->heap, 0, 0), *b = subscriber(self->heap, 0, 0);
	uint64_t block = alloc(self->heap, 100);
	struct hmm_result r;

	memset(hmm_ptr(a, block), 7, 100);
	hmm_publish(self->heap, block, 100, 0, 0);
	receive(a);
	hmm_close(b);
	ASSERT_EQ(0, hmm_realloc(a, block, 5000, 0, &r));
	EXPECT_TRUE(all_bytes(hmm_ptr(a, r.offset), 7, 100));
	EXPECT_EQ(1, info_of(a).own.blocks);
	EXPECT_EQ(1, live(a));
}

HMM_TEST(a_refused_change_leaves_the_last_holder_a_holder)
{
	struct hmm *heap = self->heap, *a = subscriber(heap, 0, 0), *full = join(heap, 0);
	uint64_t block = alloc(heap, 100), before, cap;
	struct hmm_message m;
	struct hmm_result r;
	struct hmm *poor;
	int starved;

	ASSERT_EQ(0, hmm_join_quota(heap, 0, 64, &poor));
	ASSERT_EQ(0, hmm_set_inbox(full, 1, 0));
	ASSERT_EQ(0, hmm_send(heap, hmm_id(full), 0, 0, 0));
	ASSERT_EQ(1, hmm_publish(heap, block, 100, 0, 0));
	m = receive(a);
	before = fingerprint(heap);

	EXPECT_EQ(-EMSGSIZE, hmm_publish(a, block, 101, 0, 0));
	EXPECT_EQ(-ESRCH, hmm_send(a, 0, block, 1, 0));
	EXPECT_EQ(-EAGAIN, hmm_send(a, hmm_id(full), block, 1, 0));
	EXPECT_EQ(-EMSGSIZE, hmm_reply(a, &m, 0, 1, 0));
	EXPECT_EQ(-ESRCH, hmm_give(a, block, ~0ULL));
	EXPECT_EQ(-EDQUOT, hmm_give(a, block, hmm_id(poor)));
	EXPECT_EQ(-ENOMEM, hmm_realloc(a, block, 1ULL << 40, 0, &r));
	drain_pool(heap);
	cap = set_cap(1);
	starved = hmm_send(a, hmm_id(heap), block, 1, 0);
	set_cap(cap);
	EXPECT_EQ(-ENOMEM, starved);

	EXPECT_EQ(before, fingerprint(heap));
	EXPECT_EQ(1, inbox_of(a).shared.blocks);
	EXPECT_EQ(0, info_of(a).own.blocks);
	EXPECT_EQ(0, damaged_tags(heap));
}

HMM_TEST(the_last_holder_may_pass_the_block_on)
{
	struct hmm *heap = self->heap, *a = subscriber(heap, 0, 0), *to = join(heap, 0);
	uint64_t blocks[4];
	struct hmm_result r;

	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		ASSERT_EQ(1, hmm_publish(heap, alloc(heap, 100), 100, 0, 0));
		blocks[i] = receive(a).offset;
	}
	EXPECT_EQ(0, hmm_send(a, hmm_id(to), blocks[0], 100, 0));
	EXPECT_EQ(0, hmm_give(a, blocks[1], hmm_id(to)));
	EXPECT_EQ(0, hmm_take(a, blocks[2], NULL));
	EXPECT_EQ(0, hmm_realloc(a, blocks[3], 40, 0, &r));
	EXPECT_EQ(blocks[0], receive(to).offset);
	EXPECT_EQ(0, inbox_of(a).shared.blocks);
	EXPECT_EQ(2, info_of(a).own.blocks);
	EXPECT_EQ(2, info_of(to).own.blocks);
	EXPECT_EQ(0, damaged_tags(heap));
	hmm_close(a);
	hmm_close(to);
	EXPECT_EQ(0, live(heap));
}

HMM_TEST(a_reply_frees_the_request_or_changes_nothing)
{
	struct hmm *heap = self->heap, *a = subscriber(heap, 0, 0), *b = subscriber(heap, 0, 0);
	struct hmm_message first, second;
	uint64_t answer = alloc(b, 8);

	ASSERT_EQ(0, hmm_set_inbox(heap, 1, 0));
	hmm_publish(heap, alloc(heap, 100), 1, 0, 0);
	first = receive(a);
	second = receive(b);
	EXPECT_EQ(0, hmm_reply(a, &first, 0, 0, 1));
	EXPECT_EQ(-EAGAIN, hmm_reply(b, &second, answer, 8, 2));
	EXPECT_EQ(1, receive(heap).tag);
	EXPECT_EQ(-EPERM, hmm_reply(a, &first, 0, 0, 1));
	EXPECT_EQ(2, live(heap));
	EXPECT_EQ(0, hmm_reply(b, &second, answer, 8, 2));
	EXPECT_EQ(1, live(heap));

	first = receive(heap);
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_PUBLISH,
				&(struct hmm_send_args){ .offset = answer, .release = answer }));
	EXPECT_EQ(0, hmm_reply(heap, &first, first.offset, 8, 3));
	EXPECT_EQ(answer, receive(b).offset);
}

HMM_TEST(what_reaches_nobody_is_freed)
{
	struct hmm *former = subscriber(self->heap, 0, 0);

	ASSERT_EQ(0, hmm_set_inbox(former, 0, 0));
	EXPECT_EQ(0, hmm_publish(self->heap, alloc(self->heap, 100), 1, 0, HMM_PUBLISH_ALL));
	EXPECT_EQ(0, live(self->heap));
}

/* The tags from 0 to @count - 1, each after one to three times @pause microseconds. */
static void send_tags(struct hmm *heap, const struct hmm *to, uint64_t count, int pause)
{
	for (uint64_t tag = 0; tag < count;) {
		usleep((1 + tag % 3) * pause);
		tag += !hmm_send(heap, hmm_id(to), 0, 0, tag);
	}
}

HMM_TEST(receive_and_epoll_wait_for_a_message)
{
	struct hmm *to = join(self->heap, HMM_FILE_READ_ONLY);
	struct epoll_event event = { .events = EPOLLIN | EPOLLOUT };
	int epoll = epoll_create1(0);
	struct hmm_message m;
	pid_t child;

	EXPECT_EQ(-ETIMEDOUT, hmm_receive(to, 5, &m));
	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, hmm_fd(to), &event));
	EXPECT_EQ(0, epoll_wait(epoll, &event, 1, 0));
	child = in_child(send_tags(self->heap, to, 3, 20000));
	EXPECT_EQ(1, epoll_wait(epoll, &event, 1, -1));
	EXPECT_EQ(0, receive(to).tag);
	/* With the epoll set, there are now two waiters. */
	EXPECT_EQ(0, hmm_receive(to, -1, &m));
	EXPECT_EQ(0, hmm_receive(to, 1000000, &m));
	EXPECT_EQ(2, m.tag);
	EXPECT_EQ(0, reap(child));
	fcntl(hmm_fd(to), F_SETFL, O_NONBLOCK);
	EXPECT_EQ(-EAGAIN, hmm_receive(to, -1, &m));
}

static void do_nothing(int number)
{
}

HMM_TEST(a_bad_pointer_or_a_signal_loses_no_message)
{
	struct hmm *to = join(self->heap, 0);
	struct hmm_receive_args *args = guarded_page();
	struct hmm_receive_args *cut = (void *)((char *)args + getpagesize() - 32);
	struct hmm_message m;
	pid_t child;

	ASSERT_EQ(0, hmm_send(self->heap, hmm_id(to), alloc(self->heap, 100), 1, 0));
	EXPECT_EQ(-EFAULT, call(to, HMM_IOC_RECEIVE, cut));
	mprotect(args, 1, PROT_READ);
	EXPECT_EQ(-EFAULT, call(to, HMM_IOC_RECEIVE, args));
	/* A page that only needs a fault is no bad pointer. */
	args = guarded_page();
	ASSERT_EQ(0, call(to, HMM_IOC_RECEIVE, args));
	EXPECT_EQ(8, args->message.offset);

	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = do_nothing }, NULL);
	setitimer(ITIMER_REAL, &(struct itimerval){ { 0, 3000 }, { 0, 3000 } }, NULL);
	EXPECT_EQ(-EINTR, hmm_receive(to, -1, &m));
	EXPECT_EQ(-EINTR, hmm_receive(to, 1000000, &m));
	child = in_child(send_tags(self->heap, to, 300, 300));
	for (uint64_t i = 0; i < 300;) {
		int err = hmm_receive(to, -1, &m);

		ASSERT_TRUE(err == -EINTR || (!err && m.tag == i++));
	}
	setitimer(ITIMER_REAL, &(struct itimerval){}, NULL);
	EXPECT_EQ(0, reap(child));
}

HMM_TEST(each_mistake_has_its_own_error_and_changes_nothing)
{
	struct hmm *heap = self->heap, *to = subscriber(heap, 0, 0), *gone = join(heap, 0);
	uint64_t own = alloc(heap, 100), others = alloc(to, 100), gone_id = hmm_id(gone);
	uint64_t left = alloc_with(heap, 100, 0, HMM_ALLOC_PERSIST), before;
	struct hmm *looker = join(heap, HMM_FILE_READ_ONLY);

	hmm_close(gone);
	before = fingerprint(heap);
	EXPECT_EQ(-EMSGSIZE, hmm_send(heap, hmm_id(to), own, 101, 0));
	EXPECT_EQ(-EMSGSIZE, hmm_publish(heap, 0, 1, 0, 0));
	EXPECT_EQ(-ESRCH, hmm_send(heap, gone_id, own, 1, 0));
	EXPECT_EQ(-ESRCH, hmm_send(heap, 0, own, 1, 0));
	EXPECT_EQ(-ESRCH, hmm_send(heap, hmm_id(new_heap("shared")), own, 1, 0));
	EXPECT_EQ(-EPERM, hmm_send(heap, hmm_id(to), others, 1, 0));
	EXPECT_EQ(-EPERM, hmm_publish(heap, left, 1, 0, 0));
	EXPECT_EQ(-EINVAL, hmm_publish(heap, own + 8, 1, 0, 0));
	EXPECT_EQ(-EINVAL, hmm_publish(heap, own, 1, 0, 2));
	EXPECT_EQ(-EACCES, hmm_publish(looker, 0, 0, 0, 0));
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_PUBLISH, &(struct hmm_send_args){ .client = 1 }));
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_SEND, &(struct hmm_send_args){ .flags = 1 }));
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_SEND, &(struct hmm_send_args){ .pad = 1 }));
	EXPECT_EQ(-EINVAL, call(to, HMM_IOC_RECEIVE, &(struct hmm_receive_args){ .flags = 1 }));
	EXPECT_EQ(-EINVAL, call(to, HMM_IOC_RECEIVE, &(struct hmm_receive_args){ .pad = 1 }));
	EXPECT_EQ(-EINVAL, hmm_set_inbox(to, HMM_DEPTH_MAX + 1, 0));
	EXPECT_EQ(-EINVAL, hmm_set_inbox(to, 0, 2));
	EXPECT_EQ(-EINVAL, hmm_set_inbox(to, 0, HMM_INBOX_SERVES | 16));
	EXPECT_EQ(-EINVAL, hmm_submit(heap, 0, 0, 0));
	EXPECT_EQ(-EMSGSIZE, hmm_submit(heap, own, 101, 0));
	EXPECT_EQ(-EPERM, hmm_submit(heap, left, 1, 0));
	EXPECT_EQ(-EACCES, hmm_submit(looker, own, 1, 0));
	EXPECT_EQ(-EINVAL, POST(heap, own, .client = HMM_TO_WORKER, .flags = HMM_PUBLISH_ALL));
	EXPECT_EQ(-EINVAL, POST(heap, own, .client = hmm_id(to), .flags = HMM_PUBLISH_RETAIN));
	EXPECT_EQ(-EINVAL, POST(heap, own, .client = HMM_TO_SUBSCRIBERS, .pad = 1, .next_size = 8));
	EXPECT_EQ(-ESRCH, POST(heap, own, .client = gone_id, .next_size = 8));
	EXPECT_EQ(-EINVAL, hmm_watch(heap, hmm_id(heap)));
	EXPECT_EQ(-ESRCH, hmm_watch(to, 0));
	EXPECT_EQ(-ESRCH, hmm_watch(to, 1ULL << 60));
	EXPECT_EQ(-EINVAL, call(to, HMM_IOC_WATCH, &(struct hmm_watch_args){ gone_id, 1 }));
	EXPECT_EQ(-EINVAL, call(to, HMM_IOC_WATCH, &(struct hmm_watch_args){ gone_id, 0, 1 }));
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_HOLD, &(struct hmm_free_args){ own, 2 }));
	EXPECT_EQ(-EINVAL, hmm_hold(heap, 0));
	EXPECT_EQ(-EPERM, hmm_hold(heap, others));
	EXPECT_EQ(-EPERM, hmm_hold(heap, left));
	EXPECT_EQ(-EINVAL, call(heap, HMM_IOC_KEEP, &(struct hmm_keep_args){ MiB, 1 }));
	EXPECT_EQ(-EACCES, hmm_keep(looker, MiB));
	EXPECT_EQ(-EFAULT, call(heap, HMM_IOC_POST, NULL));
	EXPECT_EQ(-EFAULT, call(heap, HMM_IOC_WATCH, NULL));
	EXPECT_EQ(-EFAULT, call(heap, HMM_IOC_HOLD, NULL));
	EXPECT_EQ(-EFAULT, call(heap, HMM_IOC_KEEP, NULL));
	EXPECT_EQ(0, info_of(heap).jobs + info_of(heap).workers + info_of(heap).keep);
	EXPECT_EQ(before, fingerprint(heap));
	EXPECT_EQ(0, inbox_of(to).waiting.blocks);
	EXPECT_EQ(1, info_of(heap).subscribers);
}

HMM_TEST(a_message_reaches_the_most_subscribers_that_a_heap_can_have)
{
	const struct hmm_inbox_args subscribe = { .flags = HMM_INBOX_SUBSCRIBED };
	const struct rlimit files = { 2 * HMM_SUBSCRIBERS_MAX, 2 * HMM_SUBSCRIBERS_MAX };
	int fds[HMM_SUBSCRIBERS_MAX];

	ASSERT_EQ(0, setrlimit(RLIMIT_NOFILE, &files));
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++) {
		fds[i] = call(self->heap, HMM_IOC_JOIN, &(struct hmm_file_args){});
		ASSERT_EQ(0, ioctl(fds[i], HMM_IOC_SET_INBOX, &subscribe));
	}
	EXPECT_EQ(-EUSERS, hmm_set_inbox(self->heap, 0, HMM_INBOX_SUBSCRIBED));
	EXPECT_EQ(HMM_SUBSCRIBERS_MAX, hmm_publish(self->heap, alloc(self->heap, 8), 8, 0, 0));
	for (size_t i = 0; i < ARRAY_SIZE(fds); i++)
		close(fds[i]);
	EXPECT_EQ(0, live(self->heap));
}

HMM_TEST(messages_are_charged_and_end_with_the_heap)
{
	uint64_t at_first = charged(), before, cap, block;
	struct hmm *heap = new_heap("shared"), *copy;
	int err;

	ASSERT_EQ(0, hmm_set_inbox(heap, 1000, HMM_INBOX_SUBSCRIBED));
	hmm_publish(heap, alloc(heap, 8), 8, 0, 0);
	before = info_of(heap).bookkeeping;
	for (int i = 0; i < 100; i++)
		hmm_publish(heap, 0, 0, 0, 0);
	EXPECT_GT(info_of(heap).bookkeeping, before + 100 * 64);

	block = alloc(heap, 8);
	drain_pool(heap);
	cap = set_cap(1);
	err = hmm_publish(heap, block, 8, 0, 0);
	set_cap(cap);
	EXPECT_EQ(-ENOMEM, err);
	EXPECT_EQ(0, hmm_free(heap, block));

	ASSERT_EQ(0, hmm_clone(heap, &copy));
	EXPECT_EQ(1, info_of(copy).own.blocks);
	hmm_close(copy);
	hmm_close(heap);
	EXPECT_EQ(at_first, charged());
}

HMM_TEST(debugfs_shows_who_awaits_shares_and_has_lost)
{
	struct hmm *reader = subscriber(self->heap, HMM_FILE_READ_ONLY, 2);
	char *stats, line[160];

	for (int i = 0; i < 5; i++)
		hmm_publish(self->heap, alloc(self->heap, 100), 1, 0, 0);
	receive(reader);
	stats = read_text(DEBUGFS "/heap-%llu/stats", info_of(reader).heap);
	snprintf(line, sizeof(line), "inbox %lu waiting 1 waiting_bytes 104 shared 1 "
		 "shared_bytes 104 lost 3 depth 2 subscribed 1 quota 0\n", hmm_id(reader));
	EXPECT_NE(NULL, strstr(stats, line));
	EXPECT_NE(NULL, strstr(stats, "message_bytes      208\n"));
	EXPECT_NE(NULL, strstr(read_text(DEBUGFS "/heap-%llu/blocks", info_of(reader).heap),
			       "104    message"));
}

#define TRACING "/sys/kernel/tracing/"

HMM_TEST(tracepoints_follow_a_message)
{
	struct hmm *reader = subscriber(self->heap, 0, 1);
	static const char *const events[] = { "hmm_send", "hmm_lose", "hmm_receive" };
	char *trace, line[160];

	if (!write_text(TRACING "events/hmm/enable", "1"))
		SKIP(return, "no tracefs");
	for (int i = 0; i < 2; i++)
		hmm_publish(self->heap, 0, 0, 77, 0);
	receive(reader);
	write_text(TRACING "events/hmm/enable", "0");
	trace = read_text(TRACING "trace");
	close(open(TRACING "trace", O_WRONLY | O_TRUNC));
	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		snprintf(line, sizeof(line),
			 "%s: heap=%llu from=%lu to=%lu offset=0 length=0 tag=77", events[i],
			 info_of(reader).heap, hmm_id(self->heap), hmm_id(reader));
		EXPECT_NE(NULL, strstr(trace, line));
	}
}

TEST_HARNESS_MAIN
