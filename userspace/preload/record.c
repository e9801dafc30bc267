// SPDX-License-Identifier: GPL-2.0 OR MIT
/* libhmm-record.so: logs each call to malloc's family, and passes it on. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "internal.h"
#include "record_log.h"

#define LOG_MAX_SIZE (64ULL << 30)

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

/* Wiped by fork, so that a child starts its own log. */
static struct process {
	bool started;
	struct log *log;
} *process;

static char folder[PATH_MAX - 16];
static pid_t only;

static uint64_t within_limit(uint64_t size, int resource, uint64_t share)
{
	struct rlimit limit;

	return getrlimit(resource, &limit) ? size : MIN(size, limit.rlim_cur / share);
}

/* A store into a sparse file on a full disk is a SIGBUS, so stay well short of that. */
static uint64_t log_size(int fd)
{
	uint64_t size = within_limit(within_limit(LOG_MAX_SIZE, RLIMIT_FSIZE, 1), RLIMIT_AS, 4);
	struct statvfs disk;

	if (!fstatvfs(fd, &disk) && disk.f_blocks)
		size = MIN(size, (uint64_t)disk.f_bavail * disk.f_frsize / 2);
	return size;
}

/* After exec, this is the log that the process had before. */
static struct log *open_log(void)
{
	struct log *log = MAP_FAILED;
	char path[PATH_MAX];
	uint64_t size;
	int fd;

	snprintf(path, sizeof(path), "%s/%d", folder, getpid());
	fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
	if (fd < 0)
		return NULL;
	size = lseek(fd, 0, SEEK_END) ?: (off_t)log_size(fd);
	if (size > sizeof(*log) && !ftruncate(fd, size))
		log = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	close(fd);
	if (log == MAP_FAILED)
		return NULL;

	madvise(log, size, MADV_DONTFORK);
	madvise(log, size, MADV_DONTDUMP);
	log->room = (size - sizeof(*log)) / sizeof(*log->events);
	return log;
}

/* Returns the event's place. */
static uint64_t append(enum log_kind kind, const void *ptr, size_t size, uint64_t begin)
{
	struct log *log = process ? process->log : NULL;
	uint64_t place = log ? __atomic_fetch_add(&log->count, 1, __ATOMIC_SEQ_CST) : 0;

	if (log && place < log->room) {
		log->events[place] = (struct log_event){ (uintptr_t)ptr, size, begin, 0 };
		__atomic_store_n(&log->events[place].kind, kind, __ATOMIC_RELEASE);
	}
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
			process->log = open_log();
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
