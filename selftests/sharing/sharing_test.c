// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Ownership, hand-over, and clients that die. */
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>

#include "dice.h"
#include "fixture.h"

HMM_TEST(blocks_go_with_their_client_unless_persistent)
{
	struct hmm *other = join(self->heap, 0);
	uint64_t kept = alloc_with(other, 100, 0, HMM_ALLOC_PERSIST);

	alloc(self->heap, 100);
	for (int i = 0; i < 5000; i++)
		alloc(other, 1 + i % 300);
	hmm_close(other);
	EXPECT_EQ(2, info_of(self->heap).live.blocks);
	EXPECT_EQ(1, info_of(self->heap).free.blocks);
	EXPECT_EQ(104, info_of(self->heap).persistent.bytes);
	EXPECT_EQ(0, hmm_free(self->heap, kept));
	EXPECT_EQ(0, info_of(self->heap).persistent.blocks);
}

HMM_TEST(give_and_take)
{
	struct hmm *giver = join(self->heap, 0), *taker = join(self->heap, 0);
	uint64_t given = alloc(giver, 100), left = alloc(giver, 200), cursor = 0;
	struct hmm_client_info clients[4];
	struct hmm_result r;

	ASSERT_EQ(0, hmm_give(giver, given, hmm_id(taker)));
	EXPECT_EQ(-EPERM, hmm_free(giver, given));
	ASSERT_EQ(0, hmm_give(giver, left, 0));
	EXPECT_EQ(-EPERM, hmm_give(giver, left, hmm_id(taker)));
	hmm_close(giver);

	ASSERT_EQ(0, hmm_take(taker, left, &r));
	EXPECT_EQ(204, r.size);
	EXPECT_EQ(-EPERM, hmm_take(self->heap, left, NULL));
	ASSERT_EQ(2, hmm_clients(self->heap, &cursor, clients, 4));
	EXPECT_EQ(hmm_id(taker), clients[1].id);
	EXPECT_EQ(2, clients[1].held.blocks);
	EXPECT_EQ(104 + 208, clients[1].held.bytes);
	EXPECT_EQ(getpid(), clients[1].pid);
	hmm_close(taker);
	EXPECT_EQ(0, info_of(self->heap).live.blocks);
}

/* The process under which @heap's second client is listed. */
static pid_t second_holder(const struct hmm *heap)
{
	struct hmm_client_info clients[2];
	uint64_t cursor = 0;

	require(hmm_clients(heap, &cursor, clients, 2) == 2);
	return clients[1].pid;
}

static void wrap(const struct hmm *heap, const struct hmm *passed)
{
	struct hmm *own;

	require(!hmm_from_fd(dup(hmm_fd(passed)), &own));
	require(second_holder(heap) == getpid());
}

HMM_TEST(a_client_is_listed_under_the_process_that_it_was_passed_to)
{
	struct hmm *passed = join(self->heap, 0);
	pid_t worker;

	/* One that only takes a look, as hmmctl does, gives it back by closing it. */
	EXPECT_EQ(0, reap(in_child(wrap(self->heap, passed))));
	EXPECT_EQ(getpid(), second_holder(self->heap));

	worker = in_child(alloc(passed, 100); pause());
	hmm_close(passed);
	EXPECT_TRUE(eventually(info_of(self->heap).live.blocks));
	EXPECT_EQ(worker, second_holder(self->heap));
	kill(worker, SIGKILL);
	reap(worker);
}

HMM_TEST(a_persistent_block_stays_so_when_it_moves)
{
	uint64_t block = alloc_with(self->heap, 100, 0, HMM_ALLOC_PERSIST);
	struct hmm *other = join(self->heap, 0);
	struct hmm_result r;

	EXPECT_EQ(-ENOMEM, hmm_realloc(other, block, 256 * MiB - 100, 0, &r));
	EXPECT_EQ(1, info_of(self->heap).persistent.blocks);
	ASSERT_EQ(0, hmm_realloc(other, block, 1004, 0, &r));
	hmm_close(other);
	EXPECT_EQ(1, info_of(self->heap).live.blocks);
	EXPECT_EQ(1008, info_of(self->heap).persistent.bytes);
}

HMM_TEST(a_private_heap_ends_with_its_last_client)
{
	uint64_t before = charged();
	struct hmm *first = new_heap("classic"), *second = join(first, 0);

	alloc_with(first, MiB, 0, HMM_ALLOC_PERSIST);
	hmm_close(first);
	EXPECT_EQ(1, info_of(second).live.blocks);
	hmm_close(second);
	EXPECT_EQ(before, charged());
}

HMM_TEST(a_clone_is_a_copy_that_goes_its_own_way)
{
	struct hmm *heap = new_heap("explicit"), *copy;
	uint64_t blocks[20];
	char list[1024];

	for (int i = 0; i < 20; i++)
		blocks[i] = alloc(i % 2 ? heap : join(heap, 0), 30000);
	for (int i = 0; i < 5; i++)
		hmm_free(heap, blocks[(i * 6 + 7) % 20]);
	memset(hmm_ptr(heap, blocks[18]), 1, 30000);
	ASSERT_EQ(0, hmm_clone(heap, &copy));

	snprintf(list, sizeof(list), "%s", list_text(heap));
	EXPECT_STREQ(list, list_text(copy));
	EXPECT_EQ(15, info_of(copy).own.blocks);
	EXPECT_EQ(alloc(heap, 100), alloc(copy, 100));
	memset(hmm_ptr(heap, blocks[18]), 2, 30000);
	EXPECT_TRUE(all_bytes(hmm_ptr(copy, blocks[18]), 1, 30000));
	EXPECT_EQ(0, hmm_free(copy, blocks[18]));
	EXPECT_EQ(0, damaged_tags(copy));
}

HMM_TEST(a_semaphore_in_the_heap_works_between_processes)
{
	uint64_t offset = alloc(self->heap, 2 * sizeof(sem_t));
	sem_t *sems = hmm_ptr(self->heap, offset);
	pid_t child;

	sem_init(&sems[0], true, 0);
	sem_init(&sems[1], true, 0);
	child = fork();
	if (!child)
		sems = hmm_ptr(join(self->heap, 0), offset);
	for (int i = 0; i < 100; i++)
		require(!sem_post(&sems[!child]) && !sem_wait(&sems[!!child]));
	if (!child)
		_exit(0);
	EXPECT_EQ(0, reap(child));
}

#define SLOTS 64

struct survivor {
	pthread_t thread;
	struct hmm *client;
	atomic_bool stop;
	uint64_t rounds;
};

static void *survive(void *arg)
{
	struct survivor *s = arg;
	struct dice dice = { .seed = hmm_id(s->client) << 32 };
	uint64_t offsets[SLOTS] = {}, sizes[SLOTS] = {};

	for (; !s->stop; s->rounds++) {
		int slot = roll(&dice, SLOTS);

		require(all_bytes(hmm_ptr(s->client, offsets[slot]), slot + 1, sizes[slot]));
		require(!hmm_free(s->client, offsets[slot]));
		sizes[slot] = 1 + roll(&dice, 2000);
		offsets[slot] = alloc(s->client, sizes[slot]);
		memset(hmm_ptr(s->client, offsets[slot]), slot + 1, sizes[slot]);
		if (s->rounds % 16 == 0)
			usleep(500);
	}
	return NULL;
}

/* Lives in batches of allocations, reallocations and hand-overs between its two clients. */
static void victim(const struct hmm *heap, uint64_t seed, int ready)
{
	struct hmm *clients[2] = { join(heap, 0), join(heap, 0) };
	struct dice dice = { .seed = seed << 32 };
	struct hmm_op ops[SLOTS];

	require(write(ready, "", 1) == 1);
	for (int turn = 0;; turn ^= 1) {
		for (int i = 0; i < SLOTS; i++)
			ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC,
						  .size = 1 + roll(&dice, 900) };
		require(!hmm_batch(clients[turn], ops, SLOTS));
		for (int i = 0; i < SLOTS; i++) {
			memset(hmm_ptr(clients[turn], ops[i].result.offset), 0xee, ops[i].size);
			ops[i] = (struct hmm_op){ .code = HMM_OP_GIVE,
						  .offset = ops[i].result.offset,
						  .arg = hmm_id(clients[!turn]) };
		}
		require(!hmm_batch(clients[turn], ops, SLOTS));
		for (int i = 0; i < SLOTS; i++) {
			require(!ops[i].result.error);
			ops[i] = (struct hmm_op){ .code = HMM_OP_REALLOC, .offset = ops[i].offset,
						  .size = i % 8 ? 0 : 1000 };
		}
		require(!hmm_batch(clients[!turn], ops, SLOTS));
	}
}

HMM_TEST(a_thousand_clients_are_killed)
{
	struct survivor survivors[2] = {};
	struct dice dice = {};
	struct hmm_info info;
	int ready[2];
	char byte;

	ASSERT_EQ(0, pipe(ready));
	for (int i = 0; i < 2; i++) {
		survivors[i].client = join(self->heap, 0);
		ASSERT_EQ(0, pthread_create(&survivors[i].thread, NULL, survive, &survivors[i]));
	}
	for (int i = 0; i < 1000; i++) {
		pid_t child = fork();

		if (!child)
			victim(self->heap, i, ready[1]);
		ASSERT_EQ(1, read(ready[0], &byte, 1));
		usleep(roll(&dice, 3000));
		kill(child, SIGKILL);
		ASSERT_EQ(128 + SIGKILL, reap(child));
	}
	for (int i = 0; i < 2; i++) {
		survivors[i].stop = true;
		pthread_join(survivors[i].thread, NULL);
		EXPECT_GT(survivors[i].rounds, 1000);
		hmm_close(survivors[i].client);
	}

	for (int tries = 0; tries < 1000 && info_of(self->heap).live.blocks; tries++)
		usleep(10000);
	info = info_of(self->heap);
	EXPECT_GT(info.reallocs, 100);
	EXPECT_EQ(info.allocs, info.frees);
	EXPECT_EQ(0, info.live.blocks);
	EXPECT_EQ(1, info.free.blocks);
	EXPECT_EQ(1, info.clients);
	EXPECT_EQ(0, info.damaged + damaged_tags(self->heap));
}

TEST_HARNESS_MAIN
