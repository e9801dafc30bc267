// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The library's one lock, which fork() takes as it does glibc's own, and its messages. */
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/single_threaded.h>

#include "heap.h"

/* glibc's lock on its list of streams. */
void _IO_list_lock(void);
void _IO_list_unlock(void);

struct heap heap;

static pthread_mutex_t mutex = PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP;
static __thread unsigned int depth;
static __thread bool has_mutex;

/* How many forks this thread holds the locks for; a signal handler can start a second. */
static __thread unsigned int forks;

void heap_lock(void)
{
	if (depth++ || __libc_single_threaded)
		return;
	atomic_signal_fence(memory_order_seq_cst);
	pthread_mutex_lock(&mutex);
	has_mutex = true;
}

void heap_unlock(void)
{
	if (depth == 1 && has_mutex) {
		has_mutex = false;
		pthread_mutex_unlock(&mutex);
	}
	atomic_signal_fence(memory_order_seq_cst);
	depth--;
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

/* A signal handler may have forked, so this only sends the next malloc() the long way. */
static void count_fork(void)
{
	static __thread unsigned int count;

	count++;
	if (powerof2(count)) {
		heap.has_forked = true;
		heap.quick_small = 0;
	}
}

static void in_parent(void)
{
	if (!forks) {
		count_fork();
		return;
	}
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
	syscall(SYS_write, STDERR_FILENO, line, length + 1);
	errno = saved;
}
