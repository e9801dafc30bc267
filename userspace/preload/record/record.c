// SPDX-License-Identifier: GPL-2.0 OR MIT
/* libhmm-record.so: logs each call to malloc's family, and passes it on. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "common.h"
#include "record_log.h"

#define LOG_MAX_SIZE	(1ULL << 40)
#define WINDOW_EVENTS	(LOG_WINDOW / sizeof(struct log_event))

/* Whichever allocator the program would have had. */
static struct {
	void *(*malloc)(size_t size);
	void *(*calloc)(size_t count, size_t size);
	void *(*realloc)(void *ptr, size_t size);
	void (*free)(void *ptr);
	void *(*memalign)(size_t align, size_t size);
	void *(*aligned_alloc)(size_t align, size_t size);
	int (*posix_memalign)(void **ptr, size_t align, size_t size);
	void *(*valloc)(size_t size);
	void *(*pvalloc)(size_t size);
} next;

/**
 * struct process - wiped by fork, so that a child starts its own log
 * @started: it has been decided whether to log
 * @lock: orders the events
 * @head: of the log, or NULL
 * @window: the part of the log that the next event goes to
 * @size: of the log's file
 */
static struct process {
	bool started;
	pthread_mutex_t lock;
	struct log_head *head;
	struct log_event *window;
	uint64_t size;
} *process;

static char folder[PATH_MAX - 16];
static pid_t only;

/* A store into a sparse file on a full disk would be a SIGBUS.  Old kernels cannot tell. */
static bool has_room(void *map, uint64_t offset)
{
	return map != MAP_FAILED && offset + LOG_WINDOW <= process->size &&
	       (!madvise(map, LOG_WINDOW, MADV_POPULATE_WRITE) || errno == EINVAL);
}

static uint64_t window_offset(uint64_t place)
{
	return (1 + place / WINDOW_EVENTS) * LOG_WINDOW;
}

static void *map_log(int fd, uint64_t offset)
{
	void *map = mmap(NULL, LOG_WINDOW, PROT_READ | PROT_WRITE, MAP_SHARED, fd, offset);

	if (!has_room(map, offset))
		return NULL;
	madvise(map, LOG_WINDOW, MADV_DONTFORK);
	return map;
}

/* After exec, this is the log that the process had before. */
static void open_log(void)
{
	struct rlimit file = { .rlim_cur = RLIM_INFINITY };
	char path[PATH_MAX];
	int fd;

	snprintf(path, sizeof(path), "%s/%d", folder, getpid());
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
	if (fd < 0)
		return;
	getrlimit(RLIMIT_FSIZE, &file);
	process->size = lseek(fd, 0, SEEK_END);
	if (!process->size && !ftruncate(fd, MIN(LOG_MAX_SIZE, file.rlim_cur)))
		process->size = MIN(LOG_MAX_SIZE, file.rlim_cur);
	process->head = map_log(fd, 0);
	if (process->head) {
		process->window = map_log(fd, window_offset(process->head->count));
		process->head->cut_short |= !process->window;
	}
	close(fd);
}

/* Without the file's name or a descriptor, which the program may have lost by now. */
static void slide_window(void)
{
	int saved = errno;
	char *both = mremap(process->window, LOG_WINDOW, 2 * LOG_WINDOW, MREMAP_MAYMOVE);

	if (both == MAP_FAILED || munmap(both, LOG_WINDOW) ||
	    !has_room(both + LOG_WINDOW, window_offset(process->head->count)))
		process->head->cut_short = true;
	else
		process->window = (struct log_event *)(both + LOG_WINDOW);
	errno = saved;
}

/* Returns the event's place. */
static uint64_t append(enum log_kind kind, const void *ptr, size_t size, uint64_t begin)
{
	struct log_head *head = process ? process->head : NULL;
	uint64_t place;

	if (!head)
		return 0;
	pthread_mutex_lock(&process->lock);
	place = head->count;
	if (!head->cut_short) {
		process->window[place % WINDOW_EVENTS] =
			(struct log_event){ (uintptr_t)ptr, size, begin, kind };
		__atomic_store_n(&head->count, place + 1, __ATOMIC_RELEASE);
		if (head->count % WINDOW_EVENTS == 0)
			slide_window();
	}
	pthread_mutex_unlock(&process->lock);
	return place;
}

#define FIND_NEXT(name) (next.name = dlsym(RTLD_NEXT, #name))

/* Since glibc 2.34, a dlsym that succeeds allocates nothing. */
static void start_image(void)
{
	FIND_NEXT(malloc);
	FIND_NEXT(calloc);
	FIND_NEXT(realloc);
	FIND_NEXT(free);
	FIND_NEXT(memalign);
	FIND_NEXT(aligned_alloc);
	FIND_NEXT(posix_memalign);
	FIND_NEXT(valloc);
	FIND_NEXT(pvalloc);
	snprintf(folder, sizeof(folder), "%s", hmm_getenv(LOG_ENV_FOLDER) ?: "");
	only = atoi(hmm_getenv(LOG_ENV_ONLY) ?: "0");
	process = hmm_page_wiped_on_fork();
}

/* A process has one thread when it first gets here, as starting another allocates. */
static void start(void)
{
	int saved = errno;

	if (!next.malloc)
		start_image();
	if (process && !process->started) {
		process->started = true;
		if (*folder && (!only || only == getpid()))
			open_log();
		append(LOG_START, NULL, 0, 0);
	}
	errno = saved;
}

/* So that a program that never allocates still has a trace. */
static void __attribute__((constructor)) on_load(void)
{
	start();
}

static void *made(void *ptr, size_t size)
{
	if (ptr)
		append(LOG_ALLOC, ptr, size, 0);
	return ptr;
}

EXPORT void *malloc(size_t size)
{
	start();
	return made(next.malloc(size), size);
}

EXPORT void *calloc(size_t count, size_t size)
{
	start();
	return made(next.calloc(count, size), count * size);
}

EXPORT void free(void *ptr)
{
	start();
	if (ptr)
		append(LOG_FREE, ptr, 0, 0);
	next.free(ptr);
}

EXPORT void *realloc(void *ptr, size_t size)
{
	uint64_t begin;
	void *new;

	start();
	if (ptr && !size)
		append(LOG_FREE, ptr, 0, 0);
	if (!ptr || !size)
		return made(next.realloc(ptr, size), size);

	begin = append(LOG_REALLOC_BEGIN, ptr, 0, 0);
	new = next.realloc(ptr, size);
	append(new ? LOG_REALLOC_END : LOG_REALLOC_FAILED, new ?: ptr, size, begin);
	return new;
}

EXPORT void *memalign(size_t align, size_t size)
{
	start();
	return made(next.memalign(align, size), size);
}

EXPORT void *aligned_alloc(size_t align, size_t size)
{
	start();
	return made(next.aligned_alloc(align, size), size);
}

EXPORT int posix_memalign(void **ptr, size_t align, size_t size)
{
	int err;

	start();
	err = next.posix_memalign(ptr, align, size);
	if (!err)
		made(*ptr, size);
	return err;
}

EXPORT void *valloc(size_t size)
{
	start();
	return made(next.valloc(size), size);
}

EXPORT void *pvalloc(size_t size)
{
	start();
	return made(next.pvalloc(size), size);
}
