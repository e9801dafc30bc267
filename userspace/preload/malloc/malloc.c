// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * malloc, calloc and free, with glibc's behaviour at the edges.
 *
 * Only a pointer whose mark says that the program holds it is freed, or has its
 * header read.
 */
#include <malloc.h>

#include "cache.h"
#include "calls.h"
#include "link.h"
#include "marks.h"
#include "pages.h"

/* The shortest way to free knows only the default layout: a header of 8 bytes, and no footer. */
void choose_paths(void)
{
	const bool quick = heap.caching && !heap.perturb;

	heap.quick_small = quick ? SMALL_BYTES + 1 : 0;
	heap.quick_medium = quick ? MEDIUM_BYTES + 1 : 0;
	heap.quick_granules = quick && heap.format.header == 8 ? heap.granules : 0;
}

/* There is one thread when this first runs, as starting another allocates. */
static noinline void set_up(void)
{
	const char *cache = hmm_getenv(HMM_ENV_CACHE);
	int saved = errno;

	if (pages_start()) {
		complain("no heap: there is no room for it in the address space");
		_exit(EXIT_NO_HEAP);
	}
	link_start();
	heap.align_max = HMM_ALIGN_MAX;
	heap.overhead = heap.format.header + heap.format.footer;
	heap.rounding = heap.overhead + HMM_MALLOC_ALIGN - 1;
	heap.caching = (!cache || strcmp(cache, "0")) && cache_start();
	choose_paths();
	errno = saved;
}

void start(void)
{
	if (unlikely(!heap.base))
		set_up();
}

static void __attribute__((constructor)) on_load(void)
{
	start();
	heap_watch_forks();
}

bool reclaim(void)
{
	size_t mapped;
	bool any;

	cache_flush();
	any = depot_empty();
	heap_lock();
	mapped = pages.mapped;
	pages_trim(0);
	any |= pages.mapped < mapped;
	heap_unlock();
	return any;
}

static __always_inline size_t find_block(size_t request, size_t align, size_t *unclean)
{
	if (has_class(placed_size(request)) && heap.caching)
		return cache_get(class_for(request), align);
	return depot_get_single(request, MAX(align, remap_align(request)), unclean);
}

/* Now without any rounding up, which may be all that does not fit. */
static noinline size_t find_block_again(size_t request, size_t align, size_t *unclean)
{
	if (request > heap.limit || (!reclaim() && !heap.caching))
		return 0;
	return depot_get_single(request, align, unclean);
}

noinline void *allocate(size_t request, size_t align, bool zero)
{
	size_t block, unclean = request;
	void *ptr;

	start();
	if (unlikely(heap.has_forked)) {
		heap.has_forked = false;
		choose_paths();
		cache_provide_for_children();
	}
	if (unlikely(request > REQUEST_MAX))
		return fail(ENOMEM);
	block = find_block(request, align, zero ? &unclean : NULL);
	if (unlikely(!block))
		block = find_block_again(request, align, zero ? &unclean : NULL);
	if (unlikely(!block))
		return fail(ENOMEM);

	ptr = hand_out(block);
	if (zero)
		return memset(ptr, 0, unclean);
	if (unlikely(heap.perturb))
		return memset(ptr, ~heap.perturb, request);
	return ptr;
}

static noinline void *allocate_unaligned(size_t request)
{
	size_t class, block;

	if (request >= heap.quick_medium)
		return allocate(request, 0, false);
	class = class_above(size_for(request));
	if (class < SMALL_CLASSES || !bin_pop(&thread_cache->bins[class], &block))
		return allocate(request, 0, false);
	thread_cache->medium_space += bytes_of(class_size(class));
	return hand_out(block);
}

EXPORT void *malloc(size_t size)
{
	size_t block;

	if (unlikely(!pop_small(size, &block)))
		return allocate_unaligned(size);
	return hand_out(block);
}

EXPORT void *calloc(size_t count, size_t size)
{
	size_t block;

	if (__builtin_mul_overflow(count, size, &size))
		return fail(ENOMEM);
	if (unlikely(!pop_small(size, &block)))
		return allocate(size, 0, true);
	return memset(hand_out(block), 0, size);
}

void refuse(const char *call)
{
	misuse("%s: ignored a pointer that is already free, or not from malloc", call);
}

/* Free a block of a known size that the program holds. */
static __always_inline void release(size_t block, size_t size)
{
	if (unlikely(!take_back(block))) {
		refuse("free");
		return;
	}
	if (unlikely(heap.perturb) && has_class(size))
		memset(payload_of(block), heap.perturb, usable_of(size));
	if (has_class(size) && heap.caching)
		cache_put(class_below(size), block);
	else
		depot_put_single(block, size);
}

static noinline void free_any(void *ptr)
{
	size_t block = granule_of(ptr);

	if (unlikely(!is_held(block))) {
		void *outer = padded_payload(ptr);

		if (!outer) {
			refuse("free");
			return;
		}
		padded_forget(ptr);
		block = granule_of(outer);
	}
	release(block, marks_checked_size(block, "free"));
}

static noinline void release_sized(size_t block, size_t size)
{
	release(block, size);
}

/* What a header of the default layout holds. */
static __always_inline uint64_t wide_tag(size_t bytes)
{
	return bytes - sizeof(uint64_t) + 1;
}

static __always_inline uint64_t wide_header(const void *ptr)
{
	return ((const uint64_t *)ptr)[-1];
}

/* Into a bin of this thread that has space. */
static __always_inline void push(struct bin *bin, size_t block, void *ptr)
{
	if (unlikely(!take_back(block)))
		refuse("free");
	else
		bin_push(bin, block, ptr);
}

static __always_inline void free_small(void *ptr, size_t block, size_t bytes)
{
	struct bin *bin = small_bin(bytes);

	if (unlikely(bin->space <= 0))
		release_sized(block, bytes >> HMM_MALLOC_SHIFT);
	else
		push(bin, block, ptr);
}

static noinline void free_medium(void *ptr, size_t block, size_t size)
{
	const size_t class = class_below(size);
	struct cache *cache = thread_cache;

	if (!has_class(size) || cache->medium_space < (ssize_t)bytes_of(size)) {
		release_sized(block, size);
		return;
	}
	cache->medium_space -= bytes_of(class_size(class));
	push(&cache->bins[class], block, ptr);
}

/* A held block that ends beyond its first marks. */
static __always_inline void free_long(void *ptr, size_t block)
{
	const size_t size = (wide_header(ptr) >> HMM_MALLOC_SHIFT) + 1;

	if (unlikely(wide_header(ptr) != wide_tag(bytes_of(size)) || !ends_after(block, size)))
		free_any(ptr);
	else if (size < SMALL_CLASSES)
		free_small(ptr, block, bytes_of(size));
	else
		free_medium(ptr, block, size);
}

EXPORT void free(void *ptr)
{
	const size_t block = granule_of(ptr);
	uint64_t others;
	size_t bytes;

	if (unlikely(block >= heap.quick_granules)) {
		if (ptr)
			free_any(ptr);
		return;
	}
	others = marks_from(block) - HMM_MARK_HELD;
	if (unlikely(others & MARK_MASK)) {
		free_any(ptr);
		return;
	}
	if (unlikely(!others)) {
		free_long(ptr, block);
		return;
	}
	bytes = bytes_in_window(others);
	if (unlikely(wide_header(ptr) != wide_tag(bytes)))
		free_any(ptr);
	else
		free_small(ptr, block, bytes);
}

/* C23 lets the size be ignored, and the marks know it better. */
EXPORT void free_sized(void *ptr, size_t size)
{
	(void)size;
	free(ptr);
}

EXPORT void free_aligned_sized(void *ptr, size_t align, size_t size)
{
	(void)align;
	free_sized(ptr, size);
}

EXPORT size_t malloc_usable_size(void *ptr)
{
	const char *payload = is_held(granule_of(ptr)) ? ptr : padded_payload(ptr);
	size_t size;

	if (!payload)
		return 0;
	size = marks_checked_size(granule_of(payload), "malloc_usable_size");
	return payload + usable_of(size) - (char *)ptr;
}

EXPORT typeof(malloc) __libc_malloc ALIAS_OF(malloc);
EXPORT typeof(calloc) __libc_calloc ALIAS_OF(calloc);
EXPORT typeof(free) __libc_free ALIAS_OF(free);
/* Programs that were linked before glibc 2.26 may call this. */
EXPORT typeof(free) cfree ALIAS_OF(free);
