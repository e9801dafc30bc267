// SPDX-License-Identifier: GPL-2.0 OR MIT
/* realloc: a small block is copied, the kernel resizes a longer one, and mremap a large one. */
#include <malloc.h>

#include "blocks.h"
#include "calls.h"
#include "large.h"
#include "marks.h"
#include "pages.h"
#include "reclaim.h"

/* Below this many bytes, a copy costs less than asking the kernel. */
#define COPY_BELOW	(16 * KiB)

static void *move(void *target, void *ptr, size_t bytes)
{
	memcpy(target, ptr, bytes);
	free(ptr);
	return target;
}

/* Whether the kernel should be asked, rather than malloc for a new block. */
static bool worth_resizing(size_t usable, size_t request)
{
	if (!heap.caching)
		return true;
	if (!heap.resizes || MIN(usable, request) < COPY_BELOW)
		return false;
	return request < usable || !is_large(request);
}

/* A block that grows a little at a time should not need the kernel each time. */
static size_t with_headroom(size_t request)
{
	return heap.caching ? usable_of(class_size(class_above(size_for(request)))) : request;
}

/* As blocks_resize(). */
static ssize_t ask_kernel(size_t block, size_t size, size_t request)
{
	ssize_t new;

	heap_lock();
	if (request > bytes_of(size))
		reclaim_before_growth(request - bytes_of(size));
	new = blocks_resize(block, size, request);
	depot_settle();
	heap_unlock();
	return new;
}

static noinline void *resize(void *ptr, size_t size, size_t request)
{
	const size_t block = granule_of(ptr), usable = usable_of(size);
	const int saved = errno;
	ssize_t new = -1;
	void *target;

	if (request > REQUEST_MAX)
		return fail(ENOMEM);
	if (heap.caching && placed_size(request) == size)
		return ptr;
	if (worth_resizing(usable, request))
		new = ask_kernel(block, size, with_headroom(request));
	if (new < 0 || (!new && heap.caching)) {
		target = malloc(request);
		if (target)
			return move(target, ptr, MIN(request, usable));
		/* With no room for a copy, there may still be room for the growth alone. */
		if (request > usable)
			new = ask_kernel(block, size, request);
	}
	if (new <= 0 && request > usable)
		return fail(ENOMEM);
	errno = saved;
	if (new <= 0 || new == (ssize_t)block)
		return ptr;
	return move(hand_out(new), ptr, MIN(request, usable));
}

static void *remap(void *ptr, size_t request)
{
	void *target = request <= REQUEST_MAX ? large_resize(ptr, request) : NULL;

	if (target)
		reclaim_after_mapping();
	return target;
}

/* For a @large block, or a padded pointer. */
static noinline void *resize_other(void *ptr, size_t usable, size_t request, bool large)
{
	void *target = NULL;
	int saved;

	/* Blocks that are cut down to fit would each keep a mapping, and use them all up. */
	if (large && request >= MIN(policy.threshold, MEDIUM_BYTES))
		target = remap(ptr, request);
	if (target)
		return target;

	saved = errno;
	target = malloc(request);
	if (target)
		return move(target, ptr, MIN(request, usable));
	/* That has given back all cached memory, which may have made room for the growth alone. */
	if (request <= usable)
		target = ptr;
	else if (large)
		target = remap(ptr, request);
	if (target)
		errno = saved;
	return target;
}

static noinline void *realloc_other(void *ptr, size_t request)
{
	const size_t large = large_usable(ptr, "realloc");
	const size_t usable = large ?: malloc_usable_size(ptr);

	if (unlikely(!usable)) {
		refuse("realloc");
		return fail(EINVAL);
	}
	if (request <= usable && usable - request < pages.page_size)
		return ptr;
	return resize_other(ptr, usable, request, large);
}

EXPORT void *realloc(void *ptr, size_t request)
{
	size_t size, usable, new;

	if (!ptr)
		return malloc(request);
	if (!request) {
		free(ptr);
		return NULL;
	}
	size = starts_block(granule_of(ptr)) ? marks_held_size(granule_of(ptr), "realloc") : 0;
	if (unlikely(!size))
		return realloc_other(ptr, request);

	usable = usable_of(size);
	if (heap.caching && request <= usable && usable - request <= MAX(usable / 8, 64))
		return ptr;
	if (!pop_small(request, &new))
		return resize(ptr, size, request);
	return move(hand_out(new), ptr, MIN(request, usable));
}

EXPORT void *reallocarray(void *ptr, size_t count, size_t size)
{
	return __builtin_mul_overflow(count, size, &size) ? fail(ENOMEM) : realloc(ptr, size);
}

EXPORT typeof(realloc) __libc_realloc ALIAS_OF(realloc);
