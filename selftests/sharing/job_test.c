// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Jobs: each gets exactly one answer, whoever dies. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/resource.h>

#include "dice.h"
#include "messages.h"

static uint64_t submit(struct hmm *client, uint64_t tag)
{
	uint64_t block = alloc(client, 100);

	require(!hmm_submit(client, block, 100, tag));
	return block;
}

static struct hmm_message take_job(struct hmm *client)
{
	return receive_a(client, HMM_MESSAGE_JOB);
}

HMM_TEST(jobs_wait_in_order_for_a_worker_and_only_for_one)
{
	struct hmm *heap = self->heap, *bystander = subscriber(heap, 0, 0), *first, *second;
	struct hmm_message job, answer;
	uint64_t block;

	for (int i = 0; i < 3; i++)
		submit(heap, i);
	EXPECT_TRUE(is_empty(bystander));
	first = worker(heap, 0);
	second = worker(heap, HMM_FILE_READ_ONLY);
	EXPECT_EQ(3, info_of(heap).jobs);
	EXPECT_EQ(2, info_of(heap).workers);
	EXPECT_EQ(POLLIN, events_of(second));

	/* An answer is a new block, a bare tag, or the job's own block. */
	job = take_job(first);
	EXPECT_TRUE(job.tag == 0 && job.attempt == 1 && job.sender == hmm_id(heap));
	block = alloc(first, 8);
	ASSERT_EQ(0, hmm_reply(first, &job, block, 8, 10));
	job = take_job(second);
	ASSERT_EQ(0, hmm_reply(second, &job, 0, 0, 10 + job.tag));
	job = take_job(first);
	ASSERT_EQ(0, hmm_reply(first, &job, job.offset, 5, 10 + job.tag));
	EXPECT_EQ(-EPERM, hmm_reply(first, &job, job.offset, 5, 0));

	answer = receive_a(heap, HMM_MESSAGE_ANSWER);
	EXPECT_TRUE(answer.offset == block && answer.tag == 10 && answer.sender == hmm_id(first));
	EXPECT_EQ(11, receive_a(heap, HMM_MESSAGE_ANSWER).tag);
	answer = receive_a(heap, HMM_MESSAGE_ANSWER);
	EXPECT_TRUE(answer.offset == job.offset && answer.tag == 12 && answer.length == 5);
	EXPECT_EQ(2, info_of(heap).own.blocks);
	EXPECT_EQ(2, live(heap));
}

HMM_TEST(a_poison_job_comes_back_after_three_workers)
{
	struct hmm *heap = self->heap;
	uint64_t block = submit(heap, 7), id = 0;
	struct hmm_message m;

	submit(heap, 8);
	*(char *)hmm_ptr(heap, block) = 0;
	for (uint64_t attempt = 1; attempt <= HMM_ATTEMPTS; attempt++) {
		struct hmm *victim = worker(heap, 0);

		EXPECT_TRUE(is_empty(heap));
		m = take_job(victim);
		ASSERT_TRUE(m.offset == block && m.attempt == attempt && m.tag == 7);
		++*(char *)hmm_ptr(victim, block);
		id = hmm_id(victim);
		if (attempt == 2)
			ASSERT_EQ(0, hmm_free(victim, block));
		hmm_close(victim);
	}
	m = receive_a(heap, HMM_MESSAGE_FAILED);
	EXPECT_TRUE(m.offset == block && m.length == 100 && m.tag == 7 && m.sender == id);
	EXPECT_EQ(3, *(char *)hmm_ptr(heap, block));
	EXPECT_EQ(0, hmm_submit(heap, block, 1, 7));
	EXPECT_EQ(8, take_job(worker(heap, 0)).tag);
	EXPECT_EQ(1, take_job(worker(heap, 0)).attempt);
}

HMM_TEST(the_jobs_of_a_worker_that_ends_keep_their_order)
{
	struct hmm *first = worker(self->heap, 0), *second = worker(self->heap, 0);

	for (int i = 0; i < 5; i++)
		submit(self->heap, i);
	for (int i = 0; i < 3; i++)
		take_job(first);
	hmm_close(first);
	for (uint64_t i = 0; i < 5; i++)
		EXPECT_EQ(i, take_job(second).tag);
}

HMM_TEST(a_job_in_hand_can_only_be_answered_or_given_back)
{
	struct hmm *heap = self->heap, *w = worker(heap, 0), *third = join(heap, 0);
	uint64_t block = submit(heap, 0);
	struct hmm_message job = take_job(w);
	struct hmm_result r;

	EXPECT_EQ(-EBUSY, hmm_realloc(w, block, 200, 0, &r));
	EXPECT_EQ(-EBUSY, hmm_take(w, block, NULL));
	EXPECT_EQ(-EBUSY, hmm_give(w, block, 0));
	EXPECT_EQ(-EBUSY, hmm_send(w, hmm_id(third), block, 1, 0));
	EXPECT_EQ(-EBUSY, hmm_publish(w, block, 1, 0, 0));
	EXPECT_EQ(-EBUSY, hmm_submit(w, block, 1, 0));
	EXPECT_EQ(-EPERM, hmm_free(heap, block));
	/* Word of its progress is no answer. */
	EXPECT_EQ(0, hmm_send(w, job.sender, 0, 0, 50));
	EXPECT_EQ(50, receive(heap).tag);

	/* With a hold of its own, the worker can still read it afterwards. */
	ASSERT_EQ(0, hmm_hold(w, block));
	EXPECT_EQ(104, inbox_of(w).shared.bytes);
	ASSERT_EQ(0, hmm_free(w, block));
	EXPECT_EQ(2, take_job(w).attempt);
	ASSERT_EQ(0, hmm_reply(w, &job, 0, 0, 0));
	EXPECT_EQ(1, live(heap));
	EXPECT_EQ(0, hmm_free(w, block));
	EXPECT_EQ(0, live(heap));
}

HMM_TEST(a_stopped_submitter_stops_no_worker)
{
	struct hmm *heap = self->heap, *stopped, *w;
	uint64_t block;

	ASSERT_EQ(0, hmm_join_quota(heap, 0, 5 * 104, &stopped));
	ASSERT_EQ(0, hmm_join_quota(heap, 0, 3000, &w));
	ASSERT_EQ(0, hmm_set_inbox(stopped, 4, 0) + hmm_set_inbox(w, 0, HMM_INBOX_SERVES));
	for (int i = 0; i < 4; i++)
		submit(stopped, i);
	block = alloc(stopped, 100);
	EXPECT_EQ(-EAGAIN, hmm_submit(stopped, block, 1, 0));
	EXPECT_EQ(-EAGAIN, hmm_send(heap, hmm_id(stopped), 0, 0, 0));
	ASSERT_EQ(0, hmm_set_inbox(stopped, 1, 0));
	submit(heap, 4);
	for (int i = 0; i < 5; i++) {
		struct hmm_message job = take_job(w);

		ASSERT_EQ(0, hmm_reply(w, &job, alloc(w, 2000), 1, job.tag));
	}
	EXPECT_EQ(4, receive_a(heap, HMM_MESSAGE_ANSWER).tag);
	for (uint64_t i = 0; i < 4; i++)
		EXPECT_EQ(i, receive_a(stopped, HMM_MESSAGE_ANSWER).tag);
	EXPECT_EQ(POLLOUT, events_of(stopped));
	EXPECT_EQ(0, hmm_submit(stopped, block, 1, 0));
}

HMM_TEST(nor_do_its_answers_fill_the_heap)
{
	struct hmm *heap = heap_of(8 * MiB), *stopped = join(heap, 0), *w = worker(heap, 0);
	struct hmm_message m;
	uint64_t answered = 0;

	for (int i = 0; i < 16; i++)
		submit(stopped, i);
	submit(heap, 100);
	while (hmm_receive(w, 0, &m) > 0)
		ASSERT_EQ(0, hmm_reply(w, &m, alloc(w, MiB), 1, m.tag));
	EXPECT_EQ(100, receive_a(heap, HMM_MESSAGE_ANSWER).tag);
	EXPECT_EQ(4, inbox_of(stopped).waiting.blocks);
	while (answered < 8) {
		m = receive_a(stopped, HMM_MESSAGE_ANSWER);
		ASSERT_EQ(answered++, m.tag);
		hmm_free(stopped, m.offset);
		while (hmm_receive(w, 0, &m) > 0)
			ASSERT_EQ(0, hmm_reply(w, &m, alloc(w, MiB), 1, m.tag));
	}
	hmm_close(stopped);
	EXPECT_EQ(1, live(heap));
	EXPECT_EQ(0, info_of(heap).jobs);
}

HMM_TEST(jobs_that_wait_for_their_submitter_are_counted_and_stay_in_order)
{
	struct hmm *heap = heap_of(4 * MiB), *dying = worker(heap, 0), *w = worker(heap, 0);
	struct hmm_message job;

	for (int i = 1; i <= 4; i++)
		submit(heap, i);
	take_job(dying);
	job = take_job(w);
	ASSERT_EQ(0, hmm_reply(w, &job, alloc(w, 3 * MiB), 1, 0));
	ASSERT_TRUE(is_empty(w));
	EXPECT_EQ(2, info_of(heap).jobs);
	hmm_close(dying);
	ASSERT_TRUE(is_empty(w));
	EXPECT_EQ(3, info_of(heap).jobs);
	receive_a(heap, HMM_MESSAGE_ANSWER);
	EXPECT_EQ(1, take_job(w).tag);
	EXPECT_EQ(3, take_job(w).tag);
	EXPECT_EQ(1, info_of(heap).jobs);
}

HMM_TEST(a_submitters_end_cancels_its_jobs)
{
	struct hmm *submitter = join(self->heap, 0), *w = worker(self->heap, 0);
	struct hmm_message answered, dropped;

	for (int i = 0; i < 4; i++)
		submit(submitter, i);
	answered = take_job(w);
	dropped = take_job(w);
	hmm_close(submitter);
	EXPECT_EQ(2, live(w));
	EXPECT_EQ(0, hmm_reply(w, &answered, alloc(w, 8), 8, 0));
	EXPECT_EQ(0, hmm_free(w, dropped.offset));
	EXPECT_TRUE(is_empty(w));
	EXPECT_EQ(0, live(w));
}

static void *echo(void *client)
{
	struct hmm_message m;

	while (hmm_receive(client, -1, &m) >= 0 && !hmm_reply(client, &m, 0, 0, m.tag) && m.tag)
		;
	return NULL;
}

/* How often the process's threads go to sleep for 200 requests to 16 threads. */
static long sleeps_for_requests(struct hmm *heap, bool jobs)
{
	struct hmm *shared = join(heap, 0);
	struct rusage before, after;
	struct hmm_message m;
	pthread_t threads[16];

	for (int i = 0; i < 16; i++)
		require(!pthread_create(&threads[i], NULL, echo, jobs ? worker(heap, 0) : shared));
	getrusage(RUSAGE_SELF, &before);
	for (int i = 0; i < 216; i++) {
		require(POST(heap, alloc(heap, 8), .tag = i < 200,
			     .client = jobs ? HMM_TO_WORKER : hmm_id(shared)) == 1);
		require(hmm_receive(heap, -1, &m) >= 0);
	}
	getrusage(RUSAGE_SELF, &after);
	for (int i = 0; i < 16; i++)
		pthread_join(threads[i], NULL);
	return after.ru_nvcsw - before.ru_nvcsw;
}

HMM_TEST(one_sleeper_is_woken_for_a_job_or_a_message)
{
	EXPECT_LT(sleeps_for_requests(self->heap, true), 216 * 6);
	EXPECT_LT(sleeps_for_requests(self->heap, false), 216 * 6);
}

HMM_TEST(a_client_that_comes_to_serve_is_woken_for_jobs)
{
	struct hmm *heap = self->heap, *poller = join(heap, 0), *sleeper = join(heap, 0);
	struct epoll_event event = { .events = EPOLLIN };
	int epoll = epoll_create1(0);
	struct hmm_message m;
	pthread_t thread;
	pid_t child;

	ASSERT_EQ(0, epoll_ctl(epoll, EPOLL_CTL_ADD, hmm_fd(poller), &event));
	ASSERT_EQ(0, hmm_set_inbox(poller, 0, HMM_INBOX_SERVES));
	EXPECT_EQ(0, epoll_wait(epoll, &event, 1, 0));
	child = in_child(usleep(20000); submit(heap, 0));
	EXPECT_EQ(1, epoll_wait(epoll, &event, 1, -1));
	EXPECT_EQ(0, reap(child));

	ASSERT_EQ(0, pthread_create(&thread, NULL, echo, sleeper));
	usleep(20000);
	ASSERT_EQ(0, hmm_set_inbox(sleeper, 0, HMM_INBOX_SERVES));
	EXPECT_EQ(HMM_MESSAGE_ANSWER, hmm_receive(heap, -1, &m));
	pthread_join(thread, NULL);
}

#define WORKERS		3
#define SUBMITTERS	2
#define ROLES		(WORKERS + SUBMITTERS + 1)
#define KILLS		1000
#define WINDOW		4

/* In memory that all share. */
struct board {
	atomic_ulong answers;
	atomic_ulong repeats;
	atomic_ulong notices;
	atomic_ulong ids[ROLES];
	atomic_bool closing;
};

static void work(struct hmm *heap, struct board *board)
{
	struct hmm_message job;

	require(!hmm_set_inbox(heap, 0, HMM_INBOX_SERVES));
	for (;;) {
		require(hmm_receive(heap, -1, &job) == HMM_MESSAGE_JOB);
		require(*(uint64_t *)hmm_ptr(heap, job.offset) == job.tag);
		board->repeats += job.attempt > 1;
		usleep(job.tag % 3 * 1000);
		require(!hmm_reply(heap, &job, job.tag % 2 ? job.offset : alloc(heap, 8), 8,
				   job.tag));
	}
}

/* A job that is lost hangs this at the end; one that is answered twice is not in the window. */
static void keep_submitting(struct hmm *heap, struct board *board)
{
	uint64_t window[WINDOW] = {}, tag = 0;
	struct hmm_message m = {};
	int open = 0, i;

	do {
		for (i = 0; i < WINDOW && !board->closing; i++) {
			uint64_t block = window[i] ? 0 : alloc(heap, 8);

			if (!block)
				continue;
			window[i] = ++tag;
			*(uint64_t *)hmm_ptr(heap, block) = tag;
			require(!hmm_submit(heap, block, 8, tag));
			open++;
		}
		if (!open)
			break;
		require(hmm_next(heap, m.offset, -1, &m) >= HMM_MESSAGE_ANSWER);
		for (i = 0; window[i] != m.tag;)
			require(++i < WINDOW);
		window[i] = 0;
		board->answers++;
	} while (--open || !board->closing);
	require(hmm_receive(heap, 100, &m) == -ETIMEDOUT);
}

static void keep_watching(struct hmm *heap, struct board *board)
{
	struct hmm_message m;

	for (;; board->notices++) {
		for (int role = 0; role < ROLES - 1; role++)
			require(hmm_watch(heap, board->ids[role]) >= 0);
		require(hmm_receive(heap, -1, &m) == HMM_MESSAGE_ENDED);
		require(hmm_send(heap, m.sender, 0, 0, 0) == -ESRCH);
	}
}

static pid_t start(const struct hmm *heap, struct board *board, int role)
{
	struct hmm *own = join(heap, 0);
	pid_t child;

	board->ids[role] = hmm_id(own);
	child = in_child(role < WORKERS ? work(own, board) :
			 role < ROLES - 1 ? keep_submitting(own, board) : keep_watching(own, board));
	hmm_close(own);
	return child;
}

HMM_TEST(a_thousand_workers_submitters_and_watchers_are_killed)
{
	struct board *board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE,
				   MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	const uint64_t before = charged();
	struct hmm *heap = new_heap("shared");
	struct dice dice = {};
	pid_t pids[ROLES];

	for (int role = 0; role < ROLES; role++)
		pids[role] = start(heap, board, role);
	for (int i = 0; i < KILLS; i++) {
		/* The first submitter lives through it all. */
		int role = roll(&dice, ROLES - 1);

		role += role >= WORKERS;
		usleep(roll(&dice, 2000));
		kill(pids[role], SIGKILL);
		ASSERT_EQ(128 + SIGKILL, reap(pids[role]));
		pids[role] = start(heap, board, role);
	}
	board->closing = true;
	for (int role = WORKERS; role < ROLES - 1; role++)
		EXPECT_EQ(0, reap(pids[role]));
	EXPECT_TRUE(eventually(!live(heap)));
	for (int role = 0; role < ROLES; role++)
		if (role < WORKERS || role == ROLES - 1)
			EXPECT_EQ(128 + SIGKILL, kill(pids[role], SIGKILL) ?: reap(pids[role]));

	EXPECT_GT(board->answers, KILLS / 2);
	EXPECT_GT(board->repeats, 10);
	EXPECT_GT(board->notices, 100);
	EXPECT_EQ(0, info_of(heap).jobs + damaged_tags(heap));
	hmm_close(heap);
	EXPECT_TRUE(charged_settles_at(before));
}

TEST_HARNESS_MAIN
