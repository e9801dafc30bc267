// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <sys/param.h>
#include <unistd.h>

#include "own.h"
#include "resident.h"
#include "turns.h"

#define TURNS_PER_READ	256
#define THREAD_STACK	(256 << 10)

/**
 * struct actor - a thread that stands for one of the program's
 * @thread: if @is_alive
 * @is_alive: it has been started, and not yet told to end
 * @cue: wakes it, to play up to cued_end, or to end if it is no longer alive
 */
struct actor {
	pthread_t thread;
	bool is_alive;
	sem_t cue;
};

/* The first is the main thread, which gives the cues. */
static struct actor *actors;
static struct turn *turn_buffer;
static const struct subject *cued_subject;
static uint64_t cued_end;

static void await_cue(struct actor *actor)
{
	while (sem_wait(&actor->cue))
		;
}

static void *act(void *context)
{
	struct actor *actor = context;

	for (await_cue(actor); actor->is_alive; await_cue(actor)) {
		play_until(cued_subject, cued_end);
		sem_post(&actors->cue);
	}
	return NULL;
}

static void start_actor(struct actor *actor)
{
	pthread_attr_t attributes;

	sem_init(&actor->cue, 0, 0);
	actor->is_alive = true;
	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, THREAD_STACK);
	errno = pthread_create(&actor->thread, &attributes, act, actor);
	if (errno)
		own_fail("start a thread");
	pthread_attr_destroy(&attributes);
}

static void end_actor(struct actor *actor)
{
	if (!actor->is_alive)
		return;
	/* The allocator may give back what the thread had. */
	resident_look();
	actor->is_alive = false;
	sem_post(&actor->cue);
	pthread_join(actor->thread, NULL);
}

static void play_as(struct actor *actor, uint64_t end)
{
	if (actor == actors || trial->ops == end) {
		play_until(cued_subject, end);
		return;
	}
	if (!actor->is_alive)
		start_actor(actor);
	cued_end = end;
	sem_post(&actor->cue);
	await_cue(actors);
}

static const struct turn *read_turn(uint64_t index)
{
	const ssize_t size = MIN(trial->turns - index, TURNS_PER_READ) * sizeof(struct turn);
	const uint64_t at = trial->total_ops * sizeof(struct spool_op) +
			    index * sizeof(struct turn);

	if (index % TURNS_PER_READ == 0 && pread(TRIAL_TRACE_FD, turn_buffer, size, at) != size)
		own_fail("read the trace");
	return &turn_buffer[index % TURNS_PER_READ];
}

void turns_prepare(void)
{
	actors = own_memory(MAX(trial->threads, 1) * sizeof(*actors));
	turn_buffer = own_memory(TURNS_PER_READ * sizeof(*turn_buffer));
	sem_init(&actors->cue, 0, 0);
}

void turns_play(const struct subject *allocator)
{
	struct actor *actor = actors;

	cued_subject = allocator;
	for (uint64_t i = 0; i < trial->turns; i++) {
		const struct turn *turn = read_turn(i);

		play_as(actor, turn->ops);
		if (turn->kind == TURN_THREAD && trial->has_threads) {
			actor = &actors[turn->number];
		} else if (turn->kind == TURN_END) {
			end_actor(&actors[turn->number]);
		} else if (turn->kind == TURN_TRIM) {
			resident_look();
			malloc_trim(0);
		} else if (turn->kind == TURN_SAMPLE && turn->number == trial->sample) {
			trial->retained = resident_count();
			trial->has_retained = true;
		}
	}
	play_as(actor, trial->total_ops);
}
