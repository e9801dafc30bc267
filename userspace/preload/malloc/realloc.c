// SPDX-License-Identifier: GPL-2.0 OR MIT
/* realloc: a small block is copied to a cached one, and the kernel resizes the others. */
#include <malloc.h>

#include "calls.h"
#include "marks.h"
#include "pages.h"

/* Below this many bytes, a copy costs less than asking the kernel. */
#define COPY_BELOW	(16 * KiB)

/* But a block that grows in small steps would leave a copy behind in each class. */
#define CREEP_FROM	(4 * KiB)

/* Copy @bytes of the held @block to @target, and free it.  Whole chunks may be moved instead. */
static void *move(size_t block, size_t size, char *target, size_t bytes)
{
	const size_t from = roundup(block, CHUNK);
	const size_t to = (block + (bytes >> HMM_MALLOC_SHIFT) - 1) / CHUNK * CHUNK;
	const char *source = payload_of(block);

	if (bytes < REMAP_FROM || (target - source) % getpagesize()) {
		memcpy(target, source, bytes);
		free(payload_of(block));
	} else if (take_back(block)) {
		memcpy(target, source, bytes_of(from - block));
		memcpy(target + bytes_of(to - block), payload_of(to), bytes - bytes_of(to - block));
		depot_move(block, size, from, to, target + bytes_of(from - block));
	}
	return target;
}

/* Whether the kernel should be asked, rather than a cache for a new block. */
static bool worth_resizing(size_t block, size_t usable, size_t request)
{
	const bool creeps = request > usable && request - usable <= usable / 8;

	if (!heap.caching)
		return true;
	/* It moves now to the start of a page, while there is little to copy. */
	if (usable < REMAP_FROM && remap_align(request) && bytes_of(block) % getpagesize())
		return false;
	if (MIN(usable, request) < (creeps ? CREEP_FROM : COPY_BELOW))
		return false;
	if (MAX(usable, request) > MEDIUM_BYTES)
		return true;
	return heap.resizes && !thread_cache->bins[class_for(request)].head;
}

/* A block that grows a little at a time should not need the kernel each time. */
static size_t with_headroom(size_t usable, size_t request)
{
	if (!heap.caching || heap.buddy)
		return request;
	if (request <= MEDIUM_BYTES)
		return usable_of(class_size(class_above(size_for(request))));
	return request > usable ? MAX(request, usable + usable / 16) : request;
}

static void *allocate_anew(size_t usable, size_t request)
{
	const int saved = errno;
	void *target = malloc(with_headroom(usable, request));

	if (target)
		return target;
	errno = saved;
	return heap.caching ? malloc(request) : fail(ENOMEM);
}

static noinline void *resize(size_t block, size_t size, size_t request)
{
	const size_t usable = usable_of(size);
	const int saved = errno;
	ssize_t new = -1;
	void *target;

	if (request > REQUEST_MAX)
		return fail(ENOMEM);
	if (heap.caching && placed_size(request) == size)
		return payload_of(block);
	if (worth_resizing(block, usable, request)) {
		new = depot_resize(block, size, with_headroom(usable, request),
				   remap_align(request));
		if (!new && request <= heap.limit && (reclaim() || heap.caching))
			new = depot_resize(block, size, request, 0);
	}
	if (new < 0) {
		target = allocate_anew(usable, request);
		if (target)
			return move(block, size, target, MIN(request, usable));
		/* With no room for a copy, there may still be room for the growth alone. */
		if (request > usable)
			new = depot_resize(block, size, request, 0);
	}
	if (new == (ssize_t)block || (new <= 0 && request <= usable)) {
		errno = saved;
		return payload_of(block);
	}
	return new > 0 ? move(block, size, hand_out(new), MIN(request, usable)) : fail(ENOMEM);
}

static noinline void *realloc_padded(void *ptr, size_t request)
{
	const size_t usable = malloc_usable_size(ptr);
	void *target;

	if (!padded_payload(ptr)) {
		refuse("realloc");
		return fail(EINVAL);
	}
	target = malloc(request);
	if (!target)
		return request <= usable ? ptr : NULL;
	memcpy(target, ptr, MIN(request, usable));
	free(ptr);
	return target;
}

EXPORT void *realloc(void *ptr, size_t request)
{
	size_t size, usable, new;
	void *target;

	if (!ptr)
		return malloc(request);
	if (!request) {
		free(ptr);
		return NULL;
	}
	if (unlikely(!is_held(granule_of(ptr))))
		return realloc_padded(ptr, request);

	size = marks_checked_size(granule_of(ptr), "realloc");
	usable = usable_of(size);
	if (heap.caching && request <= usable && usable - request <= MAX(usable / 8, 64))
		return ptr;
	if (!pop_small(request, &new))
		return resize(granule_of(ptr), size, request);
	target = memcpy(hand_out(new), ptr, MIN(request, usable));
	free(ptr);
	return target;
}

EXPORT void *reallocarray(void *ptr, size_t count, size_t size)
{
	return __builtin_mul_overflow(count, size, &size) ? fail(ENOMEM) : realloc(ptr, size);
}

EXPORT typeof(realloc) __libc_realloc ALIAS_OF(realloc);
