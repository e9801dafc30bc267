// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Handles that a forked child lets go of at once. */
#include <errno.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include "internal.h"

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct hmm *unforked;
static int handlers_error;

static void take_lock(void)
{
	pthread_mutex_lock(&lock);
}

static void drop_lock(void)
{
	pthread_mutex_unlock(&lock);
}

/* The range stays taken, since the child may still have pointers into it. */
static void let_go_in_child(void)
{
	const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, saved = errno;

	for (struct hmm *heap = unforked; heap; heap = heap->next_unforked) {
		if (mmap(heap->base, heap->map_size, heap->prot, flags, -1, 0) == MAP_FAILED)
			(void)!mmap(heap->base, heap->map_size, PROT_READ, flags, -1, 0);
		close(heap->fd);
		heap->fd = -1;
		heap->unforked = false;
	}
	unforked = NULL;
	errno = saved;
	drop_lock();
}

static void add_handlers(void)
{
	handlers_error = pthread_atfork(take_lock, drop_lock, let_go_in_child);
}

int hmm_close_on_fork(struct hmm *heap)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	if (heap->fd < 0)
		return -EBADF;
	pthread_once(&once, add_handlers);
	if (handlers_error)
		return -handlers_error;
	take_lock();
	if (!heap->unforked) {
		heap->unforked = true;
		heap->next_unforked = unforked;
		unforked = heap;
	}
	drop_lock();
	return 0;
}

/* No fork may come between leaving the list and closing. */
void hmm_unlist_and_close(struct hmm *heap)
{
	const bool listed = heap->unforked;
	struct hmm **link = &unforked;

	if (listed) {
		take_lock();
		while (*link != heap)
			link = &(*link)->next_unforked;
		*link = heap->next_unforked;
	}
	munmap(heap->base, heap->map_size);
	if (heap->fd >= 0)
		close(heap->fd);
	if (listed)
		drop_lock();
}
