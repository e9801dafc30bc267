// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The library's one lock, which fork() takes as it does glibc's own, and its messages. */
#include <linux/futex.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "heap.h"

/* glibc's lock on its list of streams. */
void _IO_list_lock(void);
void _IO_list_unlock(void);

struct heap heap;

/* The lock is mostly held for less time than it takes to sleep. */
#define SPINS 200

enum { UNLOCKED, LOCKED, CONTENDED };

static atomic_int mutex;
__thread struct lock_state lock_state;

/* How many forks this thread holds the locks for; a signal handler can start a second. */
static __thread unsigned int forks;

static bool try_mutex(void)
{
	int expected = UNLOCKED;

	return atomic_compare_exchange_strong(&mutex, &expected, LOCKED);
}

void heap_mutex_lock(void)
{
	for (int i = 0; i < SPINS; i++)
		if (mutex == UNLOCKED && try_mutex())
			return;
	while (atomic_exchange(&mutex, CONTENDED) != UNLOCKED)
		sys(futex, &mutex, FUTEX_WAIT_PRIVATE, CONTENDED, NULL);
}

void heap_mutex_unlock(void)
{
	if (atomic_exchange(&mutex, UNLOCKED) == CONTENDED)
		sys(futex, &mutex, FUTEX_WAKE_PRIVATE, 1);
}

/*
 * The library is initialized before all others, so this runs after their
 * handlers, which may allocate or wait for a thread that does.  fork() goes on to
 * lock the list of streams, whose holder may be waiting for a thread that
 * allocates too, so that lock has to come before ours.
 *
 * With one thread, nothing is locked, and a signal handler may fork at any time.
 */
static void before_fork(void)
{
	if (__libc_single_threaded)
		return;
	_IO_list_lock();
	heap_lock();
	forks++;
}

static void in_parent(void)
{
	if (!forks)
		return;
	forks--;
	heap_unlock();
	_IO_list_unlock();
}

/* glibc has already reset the lock on its list. */
static void in_child(void)
{
	if (!forks)
		return;
	forks--;
	heap_unlock();
}

void heap_watch_forks(void)
{
	pthread_atfork(before_fork, in_parent, in_child);
}

void complain(const char *format, ...)
{
	char line[256] = "libhmm-malloc: ";
	size_t length = strlen(line);
	int saved = errno;
	va_list args;

	va_start(args, format);
	vsnprintf(line + length, sizeof(line) - length, format, args);
	va_end(args);
	length = strlen(line);
	line[length] = '\n';
	sys(write, STDERR_FILENO, line, length + 1);
	errno = saved;
}
