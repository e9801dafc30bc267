// SPDX-License-Identifier: GPL-2.0 OR MIT
/* libhmm-record.so: logs each call to malloc's family, and passes it on. */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>

#include "calls.h"

/* C23 has these, but the C library may not. */
void free_sized(void *ptr, size_t size);
void free_aligned_sized(void *ptr, size_t align, size_t size);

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
	int (*malloc_trim)(size_t pad);
	char *(*strdup)(const char *text);
	char *(*strndup)(const char *text, size_t most);
	char *(*realpath)(const char *path, char *resolved);
} next;

/*
 * A process has one thread when it first gets here, as starting another
 * allocates.  Since glibc 2.34, a dlsym that succeeds allocates nothing.
 */
static void prepare(void)
{
	if (next.malloc)
		return;
	FIND_NEXT(malloc);
	FIND_NEXT(calloc);
	FIND_NEXT(realloc);
	FIND_NEXT(free);
	FIND_NEXT(memalign);
	FIND_NEXT(aligned_alloc);
	FIND_NEXT(posix_memalign);
	FIND_NEXT(valloc);
	FIND_NEXT(pvalloc);
	FIND_NEXT(malloc_trim);
	FIND_NEXT(strdup);
	FIND_NEXT(strndup);
	FIND_NEXT(realpath);
	start();
}

ON_LOAD(prepare)

EXPORT void *malloc(size_t size)
{
	prepare();
	return made(next.malloc(size), size, 0);
}

/* A simple allocator builds this function and those below on its malloc, and so on ours. */
EXPORT void *calloc(size_t count, size_t size)
{
	const uint64_t before = thread.made;

	prepare();
	return made_once(next.calloc(count, size), count * size, 0, before);
}

EXPORT void free(void *ptr)
{
	prepare();
	going(LOG_FREE, ptr);
	next.free(ptr);
	thread.going = NULL;
}

EXPORT void free_sized(void *ptr, size_t size)
{
	(void)size;
	free(ptr);
}

EXPORT void free_aligned_sized(void *ptr, size_t align, size_t size)
{
	(void)align;
	(void)size;
	free(ptr);
}

EXPORT void *realloc(void *ptr, size_t size)
{
	const uint64_t before = thread.made;
	uint64_t begin;
	void *new;

	prepare();
	if (!ptr || !size || thread.quiet) {
		going(LOG_FREE, ptr);
		new = next.realloc(ptr, size);
		thread.going = NULL;
		return made_once(new, size, 0, before);
	}

	begin = called(&(struct log_event){ .address = (uintptr_t)ptr, .kind = LOG_REALLOC_BEGIN });
	thread.quiet = true;
	new = next.realloc(ptr, size);
	thread.quiet = false;
	thread.made += !!new;
	called(&(struct log_event){
		.address = (uintptr_t)(new ?: ptr),
		.size = size,
		.begin = begin,
		.kind = new ? LOG_REALLOC_END : LOG_REALLOC_FAILED,
	});
	return new;
}

EXPORT void *memalign(size_t align, size_t size)
{
	const uint64_t before = thread.made;

	prepare();
	return made_once(next.memalign(align, size), size, align, before);
}

EXPORT void *aligned_alloc(size_t align, size_t size)
{
	const uint64_t before = thread.made;

	prepare();
	return made_once(next.aligned_alloc(align, size), size, align, before);
}

EXPORT int posix_memalign(void **ptr, size_t align, size_t size)
{
	const uint64_t before = thread.made;
	int err;

	prepare();
	err = next.posix_memalign(ptr, align, size);
	made_once(err ? NULL : *ptr, size, align, before);
	return err;
}

EXPORT void *valloc(size_t size)
{
	const uint64_t before = thread.made;

	prepare();
	return made_once(next.valloc(size), size, getauxval(AT_PAGESZ), before);
}

EXPORT void *pvalloc(size_t size)
{
	const uint64_t before = thread.made;

	prepare();
	return made_once(next.pvalloc(size), size, getauxval(AT_PAGESZ), before);
}

EXPORT int malloc_trim(size_t pad)
{
	prepare();
	called(&(struct log_event){ .kind = LOG_TRIM });
	return next.malloc_trim(pad);
}

/* mimalloc brings its own versions of the rest, which go round its malloc and realloc. */
EXPORT void *reallocarray(void *ptr, size_t count, size_t size)
{
	size_t bytes;

	if (!__builtin_mul_overflow(count, size, &bytes))
		return realloc(ptr, bytes);
	errno = ENOMEM;
	return NULL;
}

static char *made_string(char *text, uint64_t before)
{
	return text ? made_once(text, strlen(text) + 1, 0, before) : NULL;
}

EXPORT char *strdup(const char *text)
{
	const uint64_t before = thread.made;

	prepare();
	return made_string(next.strdup(text), before);
}

EXPORT char *strndup(const char *text, size_t most)
{
	const uint64_t before = thread.made;

	prepare();
	return made_string(next.strndup(text, most), before);
}

EXPORT char *realpath(const char *path, char *resolved)
{
	const uint64_t before = thread.made;

	prepare();
	if (resolved)
		return next.realpath(path, resolved);
	return made_string(next.realpath(path, NULL), before);
}
