// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * In the guest: the longest that a 64-byte request waits while another client is busy.
 *
 * This process has real-time priority, and wakes every PAUSE_NS to make a
 * request.  The wait counts from when it was due to wake, so time in which the other
 * client keeps the one CPU counts as well as time in which it keeps the lock.
 */
#include <sched.h>
#include <sys/wait.h>

#include "measure.h"
#include "util.h"

#define PAUSE_NS	200000
#define MILLION		1000000

static uint64_t big;

static void do_alloc(struct hmm *heap)
{
	alloc(heap, GiB);
}

static void do_zero(struct hmm *heap)
{
	alloc_with(heap, GiB, 0, HMM_ALLOC_ZERO);
}

static void get_big(struct hmm *heap)
{
	big = alloc(heap, GiB - MiB);
	memset(hmm_ptr(heap, big), 1, GiB - MiB);
	/* So that the block cannot grow where it stands. */
	alloc(heap, MiB);
}

static void do_move(struct hmm *heap)
{
	struct hmm_result r;

	require(!hmm_realloc(heap, big, GiB, 0, &r) && r.offset != big);
}

static void do_free(struct hmm *heap)
{
	require(!hmm_free(heap, big) && !hmm_trim(heap, NULL));
}

static void get_many(struct hmm *heap)
{
	struct hmm_op *ops = calloc(MILLION, sizeof(*ops));

	for (size_t i = 0; i < MILLION; i++)
		ops[i] = (struct hmm_op){ .code = HMM_OP_ALLOC, .size = 64 };
	require(!hmm_batch(heap, ops, MILLION));
	free(ops);
}

/* Each ends with the client's exit, which is measured too. */
static const struct job {
	const char *name;
	void (*prepare)(struct hmm *heap);
	void (*run)(struct hmm *heap);
} jobs[] = {
	{ "alloc", NULL, do_alloc },
	{ "zero", NULL, do_zero },
	{ "move", get_big, do_move },
	{ "free", get_big, do_free },
	{ "exit", get_many, NULL },
};

static void work(const struct job *job, const struct hmm *heap, int ready)
{
	struct hmm *own = join(heap, 0);

	if (job->prepare)
		job->prepare(own);
	require(write(ready, "", 1) == 1);
	if (job->run)
		job->run(own);
}

static uint64_t longest_wait(const char *preset_name, const struct job *job)
{
	struct hmm_config config = preset(preset_name);
	uint64_t hole, longest = 0;
	int status, ready[2];
	struct hmm *heap;
	pid_t child;
	char byte;

	config.limit = 4 * GiB;
	heap = heap_with(&config);
	/* A hole for the small requests, so that they never need memory themselves. */
	hole = alloc(heap, 64);
	alloc(heap, 64);
	require(!pipe(ready));
	child = in_child(work(job, heap, ready[1]));
	require(read(ready[0], &byte, 1) == 1);
	hmm_free(heap, hole);

	while (!waitpid(child, &status, WNOHANG)) {
		const uint64_t due = now() + PAUSE_NS;
		uint64_t wait;

		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
				&(struct timespec){ due / 1000000000, due % 1000000000 }, NULL);
		hmm_free(heap, alloc(heap, 64));
		wait = now() - due;
		longest = wait > longest ? wait : longest;
	}
	require(!status && info_of(heap).live.blocks == 1);
	hmm_close(heap);
	return longest;
}

int main(void)
{
	static const char *const presets[] = { "classic", "compact" };
	char group[32];

	/* A move holds two gibibytes, which is more than half of the guest's memory. */
	set_cap(3 * GiB);
	require(!sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK,
				    &(struct sched_param){ .sched_priority = 1 }));
	for (size_t i = 0; i < sizeof(presets) / sizeof(*presets); i++) {
		snprintf(group, sizeof(group), "wait-%s", presets[i]);
		for (size_t j = 0; j < sizeof(jobs) / sizeof(*jobs); j++)
			figure(group, jobs[j].name, longest_wait(presets[i], &jobs[j]),
			       "instructions");
	}
	return 0;
}
