// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <linux/membarrier.h>
#include <pthread.h>

#include "pages.h"
#include "threads.h"

#define SEATS_IN_A_MAPPING	64

/* So many seats are tried for a dead owner before a new one is made. */
#define SEATS_TRIED		2

/**
 * struct seat - a cache, which stands outside the heap and passes from thread to thread
 * @cache: first, so that either gives the other
 * @owner: robust, and held by the thread.  One that first allocates in its last
 *	round of destructors never runs ours, and only this tells that it has ended.
 * @next: of all seats
 * @next_vacant: of those that no thread has
 */
struct seat {
	struct cache cache;
	pthread_mutex_t owner;
	struct seat *next;
	struct seat *next_vacant;
} OWN_CACHE_LINES;

static struct seat first_seat, *seats, *vacant;
static struct cache no_cache = { .closed = true };
static pthread_key_t thread_end;

__thread struct cache *thread_cache = &no_cache;

/* A thread gets one cache at most: later destructors may still allocate, and use the depot. */
static __thread bool has_asked;

static void vacate(struct seat *seat)
{
	pthread_mutex_unlock(&seat->owner);
	heap_lock();
	cache_flush(&seat->cache);
	depot_settle();
	seat->next_vacant = vacant;
	vacant = seat;
	heap_unlock();
}

static void end_thread(void *unused)
{
	struct cache *cache = thread_cache;

	(void)unused;
	thread_cache = &no_cache;
	if (cache != &no_cache)
		vacate((struct seat *)cache);
}

static void vacate_some_dead(void)
{
	static struct seat *rover;

	for (int i = 0; i < SEATS_TRIED; i++) {
		int err;

		rover = rover && rover->next ? rover->next : seats;
		err = pthread_mutex_trylock(&rover->owner);
		if (err == EOWNERDEAD)
			vacate(rover);
		else if (!err)
			pthread_mutex_unlock(&rover->owner);
	}
}

static struct seat *enlist(struct seat *seat)
{
	cache_init(&seat->cache);
	seat->next = seats;
	seats = seat;
	return seat;
}

/* The caller has the lock. */
static struct seat *find_seat(void)
{
	static struct seat *fresh, *fresh_end;
	struct seat *seat;

	if (!vacant)
		vacate_some_dead();
	seat = vacant;
	if (seat) {
		vacant = seat->next_vacant;
		return seat;
	}
	if (fresh == fresh_end) {
		seat = pages_map(SEATS_IN_A_MAPPING * sizeof(*seat));
		if (!seat)
			return NULL;
		fresh = seat;
		fresh_end = seat + SEATS_IN_A_MAPPING;
	}
	return enlist(fresh++);
}

/* The mutex is made anew, since a forked child cannot unlock one that its parent has locked. */
static void occupy(struct seat *seat)
{
	pthread_mutexattr_t robust;

	pthread_mutexattr_init(&robust);
	pthread_mutexattr_setrobust(&robust, PTHREAD_MUTEX_ROBUST);
	pthread_mutex_init(&seat->owner, &robust);
	pthread_mutex_trylock(&seat->owner);
}

bool threads_start(void)
{
	has_asked = true;
	if (pthread_key_create(&thread_end, end_thread))
		return false;
	/* Once there are threads, this would take milliseconds. */
	sys(membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
	pthread_setspecific(thread_end, &first_seat);
	thread_cache = &enlist(&first_seat)->cache;
	return true;
}

struct cache *threads_make_cache(void)
{
	struct seat *seat;

	if (has_asked)
		return NULL;
	has_asked = true;
	heap_lock();
	seat = find_seat();
	if (seat)
		occupy(seat);
	heap_unlock();
	if (!seat)
		return NULL;
	pthread_setspecific(thread_end, seat);
	thread_cache = &seat->cache;
	return cache_enter(thread_cache) ? thread_cache : NULL;
}

/*
 * After the barrier, which runs on every CPU that has a thread of ours, each
 * owner either shows as busy or will find its cache closed.  Where a sandbox
 * refuses the barrier, the caches stay as they are.
 */
static void flush_others(bool even_active)
{
	bool any = false;

	for (struct seat *seat = seats; seat; seat = seat->next) {
		struct cache *cache = &seat->cache;

		if (cache == thread_cache || (atomic_exchange(&cache->active, false) && !even_active))
			continue;
		if (cache_stock(cache).blocks) {
			cache->closed = true;
			any = true;
		}
	}
	if (!any)
		return;
	any = !sys(membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED);
	for (struct seat *seat = seats; seat; seat = seat->next) {
		if (!seat->cache.closed)
			continue;
		if (any && !seat->cache.busy)
			cache_flush(&seat->cache);
		seat->cache.closed = false;
	}
}

void threads_flush_all(void)
{
	heap_lock();
	if (thread_cache != &no_cache)
		cache_flush(thread_cache);
	flush_others(true);
	heap_unlock();
}

void threads_flush_idle(void)
{
	heap_lock();
	flush_others(false);
	heap_unlock();
}

struct stock threads_stock(void)
{
	struct stock all = {};

	heap_lock();
	for (const struct seat *seat = seats; seat; seat = seat->next) {
		const struct stock stock = cache_stock(&seat->cache);

		all.blocks += stock.blocks;
		all.bytes += stock.bytes;
	}
	heap_unlock();
	return all;
}
