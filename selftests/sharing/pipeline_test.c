// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Producers and readers are killed at random, and no message is torn, reordered or leaked. */
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>

#include "dice.h"
#include "fixture.h"

#define PRODUCERS	2
#define ROLES		5
#define KILLS		1000

/* In memory that all share. */
struct board {
	atomic_ulong checked;
	atomic_ulong reader_ids[ROLES];
};

static uint64_t length_of(uint64_t tag)
{
	return 1 + tag * 977 % 3000;
}

/* A tag is the producer's role in the low bits, and above them a number that only rises. */
static void produce(struct hmm *heap, struct board *board, uint64_t tag)
{
	for (;; tag += PRODUCERS) {
		uint64_t block = alloc(heap, length_of(tag));
		uint64_t to = board->reader_ids[PRODUCERS + tag % (ROLES - PRODUCERS)];
		int ret;

		memset(hmm_ptr(heap, block), tag, length_of(tag));
		if (tag % 5)
			ret = hmm_publish(heap, block, length_of(tag), tag, tag % 3 == 0);
		else
			ret = hmm_send(heap, to, block, length_of(tag), tag);
		require(ret >= 0 || ret == -EAGAIN || ret == -ESRCH);
		require(ret >= 0 || !hmm_free(heap, block));
		if (ret == -EAGAIN)
			require(poll(&(struct pollfd){ hmm_fd(heap), POLLOUT }, 1, -1) == 1);
	}
}

static bool is_whole(const struct hmm *heap, const struct hmm_message *m)
{
	return m->length == length_of(m->tag) &&
	       all_bytes(hmm_ptr(heap, m->offset), m->tag, m->length);
}

/* It keeps each message until the next has come, and looks at it again then. */
static void consume(struct hmm *heap, struct board *board, int role)
{
	struct hmm_message m, kept = {};
	uint64_t last[PRODUCERS] = {};

	require(!hmm_set_inbox(heap, 4, HMM_INBOX_SUBSCRIBED));
	board->reader_ids[role] = hmm_id(heap);
	for (;; kept = m, board->checked++) {
		require(!hmm_receive(heap, -1, &m));
		require(is_whole(heap, &m) && m.tag > last[m.tag % PRODUCERS]);
		last[m.tag % PRODUCERS] = m.tag;
		require(!kept.offset || (is_whole(heap, &kept) && !hmm_free(heap, kept.offset)));
	}
}

/* Returns once the process has its client. */
static pid_t start(const struct hmm *heap, struct board *board, int role, uint64_t generation)
{
	struct hmm *own = join(heap, role == ROLES - 1 ? HMM_FILE_READ_ONLY : 0);
	pid_t child = fork();

	if (!child && role < PRODUCERS)
		produce(own, board, generation << 32 | role);
	if (!child)
		consume(own, board, role);
	hmm_close(own);
	return child;
}

HMM_TEST(a_thousand_producers_and_readers_are_killed)
{
	struct board *board = mmap(NULL, sizeof(*board), PROT_READ | PROT_WRITE,
				   MAP_SHARED | MAP_ANONYMOUS, -1, 0);
	struct hmm *heap = new_heap("shared");
	struct dice dice = {};
	struct hmm_info info;
	pid_t pids[ROLES];

	for (int role = 0; role < ROLES; role++)
		pids[role] = start(heap, board, role, 1);
	for (int i = 0; i < KILLS + ROLES; i++) {
		int role = i < KILLS ? (int)roll(&dice, ROLES) : i - KILLS;

		usleep(roll(&dice, 2000));
		kill(pids[role], SIGKILL);
		ASSERT_EQ(128 + SIGKILL, reap(pids[role]));
		if (i < KILLS)
			pids[role] = start(heap, board, role, i + 2);
	}

	EXPECT_TRUE(eventually(!info_of(heap).live.blocks));
	info = info_of(heap);
	EXPECT_GT(board->checked, KILLS);
	EXPECT_EQ(info.allocs, info.frees);
	EXPECT_EQ(0, info.subscribers);
	EXPECT_EQ(0, info.damaged + damaged_tags(heap));
}

TEST_HARNESS_MAIN
