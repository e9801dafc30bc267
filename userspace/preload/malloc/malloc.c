// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * malloc, calloc and free, with glibc's behaviour at the edges.
 *
 * A pointer has its header read only once the marks, or the table of large
 * blocks, have said that a block starts there.
 */
#include <malloc.h>

#include "blocks.h"
#include "calls.h"
#include "large.h"
#include "link.h"
#include "marks.h"
#include "padded.h"
#include "pages.h"
#include "reclaim.h"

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
	if (cache && !strcmp(cache, "0"))
		policy.mappings_max = 0;
	else
		heap.caching = threads_start();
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

/* As blocks_get(). */
static size_t order(size_t request, size_t align, uint32_t *blocks, size_t count, size_t *unclean)
{
	heap_lock();
	reclaim_before_growth(count * request);
	count = blocks_get(request, align, blocks, count, count == 1 ? unclean : NULL);
	heap_unlock();
	return count;
}

static noinline size_t order_one(size_t request, size_t align, size_t *unclean)
{
	uint32_t block;

	return order(request, align, &block, 1, unclean) ? block : 0;
}

static noinline size_t order_for(struct cache *cache, size_t class, size_t align, size_t *unclean)
{
	size_t count = cache_order(cache, class, align);
	uint32_t blocks[BATCH];

	count = order(usable_of(class_size(class)), align, blocks, count, unclean);
	if (count > 1)
		cache_fill(cache, class, blocks + 1, count - 1);
	return count ? blocks[0] : 0;
}

static __always_inline size_t find_block(size_t request, size_t align, size_t *unclean)
{
	struct cache *cache;
	size_t class, block;

	if (unlikely(!heap.caching || !has_class(placed_size(request))))
		return order_one(request, align, unclean);
	class = class_for(request);
	cache = class < THREAD_CLASSES ? threads_enter_cache() : NULL;
	if (!cache)
		return depot_get_one(class, align) ?:
		       order_one(usable_of(class_size(class)), align, unclean);
	block = cache_get(cache, class, align) ?: order_for(cache, class, align, unclean);
	cache_leave(cache);
	return block;
}

/* With @exact, there is no rounding up to a class, which may be all that does not fit. */
static __always_inline void *from_heap(size_t request, size_t align, bool zero, bool exact)
{
	size_t block = 0, unclean = request;

	if (align <= heap.align_max)
		block = (exact ? order_one : find_block)(request, align, zero ? &unclean : NULL);
	if (block)
		return zero ? memset(hand_out(block), 0, unclean) : hand_out(block);
	/* The kernel may have refused the alignment just now. */
	if (align > heap.align_max)
		block = (exact ? order_one : find_block)(request + align, 0, NULL);
	return block ? padded_make(hand_out(block), align) : NULL;
}

static noinline void *from_mapping(size_t request, size_t align)
{
	void *ptr = large_get(request, align);

	if (ptr)
		reclaim_after_mapping();
	return ptr;
}

/* What is missing may be cached.  When the heap is full, a block of any size may be mapped. */
static noinline void *try_harder(size_t request, size_t align, bool zero)
{
	const bool large = is_large(request + align);
	void *ptr = NULL;

	if (!reclaim_all() && !heap.caching)
		return NULL;
	if (!large)
		ptr = from_heap(request, align, zero, true);
	if (!ptr && policy.mappings_max)
		ptr = from_mapping(request, align);
	if (!ptr && large)
		ptr = from_heap(request, align, zero, true);
	return ptr;
}

noinline void *allocate(size_t request, size_t align, bool zero)
{
	void *ptr;

	start();
	if (unlikely(request > REQUEST_MAX || align > REQUEST_MAX))
		return fail(ENOMEM);
	if (is_large(request + align))
		ptr = from_mapping(request, align);
	else
		ptr = from_heap(request, align, zero, false);
	if (unlikely(!ptr))
		ptr = try_harder(request, align, zero);
	if (unlikely(!ptr))
		return fail(ENOMEM);
	return unlikely(heap.perturb) && !zero ? memset(ptr, ~heap.perturb, request) : ptr;
}

static noinline void *allocate_unaligned(size_t request)
{
	struct cache *cache = thread_cache;
	size_t class, block;
	bool found;

	if (request >= heap.quick_medium || request >= policy.threshold || !cache_enter(cache))
		return allocate(request, 0, false);
	class = class_above(size_for(request));
	found = class >= SMALL_CLASSES && class < THREAD_CLASSES &&
		bin_pop(&cache->bins[class], &block);
	if (found)
		cache->medium_space += bytes_of(class_size(class));
	cache_leave(cache);
	return found ? hand_out(block) : allocate(request, 0, false);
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

static noinline void release_to_kernel(size_t block)
{
	heap_lock();
	blocks_put(block);
	blocks_flush();
	depot_settle();
	heap_unlock();
}

/* Free a block of a known size that the program holds. */
static noinline void release(size_t block, size_t size)
{
	const size_t class = class_below(size);
	struct chain chain = {};
	struct cache *cache;

	if (unlikely(heap.perturb) && class < THREAD_CLASSES)
		memset(payload_of(block), heap.perturb, usable_of(size));
	flip_header(payload_of(block));
	if (unlikely(!heap.caching || !has_class(size))) {
		release_to_kernel(block);
		return;
	}
	cache = class < THREAD_CLASSES ? threads_enter_cache() : NULL;
	if (cache) {
		cache_put(cache, class, block);
		cache_leave(cache);
	} else {
		chain_push(&chain, block);
		depot_put(class, chain);
	}
}

static noinline void free_any(void *ptr)
{
	size_t block = granule_of(ptr), size = marks_held_size(block, "free");

	if (!size) {
		if (large_put(ptr))
			return;
		block = padded_block(ptr);
		size = marks_held_size(block, "free");
		if (!size) {
			refuse("free");
			return;
		}
		padded_forget(ptr);
	}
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

static __always_inline void free_small(void *ptr, size_t block, size_t bytes)
{
	struct cache *cache = thread_cache;
	struct bin *bin = small_bin(cache, bytes);

	if (cache_enter(cache)) {
		if (likely(bin->space > 0)) {
			bin_push(bin, block, flip_header(ptr));
			cache_leave(cache);
			return;
		}
		cache_leave(cache);
	}
	release(block, bytes >> HMM_MALLOC_SHIFT);
}

static noinline void free_medium(void *ptr, size_t block, size_t size)
{
	const size_t class = class_below(size);
	struct cache *cache = thread_cache;

	if (class < THREAD_CLASSES && cache_enter(cache)) {
		if (likely(cache->medium_space >= (ssize_t)bytes_of(size))) {
			cache->medium_space -= bytes_of(class_size(class));
			bin_push(&cache->bins[class], block, flip_header(ptr));
			cache_leave(cache);
			return;
		}
		cache_leave(cache);
	}
	release(block, size);
}

/* A block that ends beyond its first marks. */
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
	others = marks_from(block) - HMM_MARK_START;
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
	size_t block = granule_of(ptr), size = marks_held_size(block, __func__);

	if (size)
		return usable_of(size);
	if (!ptr)
		return 0;
	size = large_usable(ptr, __func__);
	if (size)
		return size;
	block = padded_block(ptr);
	size = marks_held_size(block, __func__);
	return size ? (char *)payload_of(block) + usable_of(size) - (char *)ptr : 0;
}

EXPORT typeof(malloc) __libc_malloc ALIAS_OF(malloc);
EXPORT typeof(calloc) __libc_calloc ALIAS_OF(calloc);
EXPORT typeof(free) __libc_free ALIAS_OF(free);
/* Programs that were linked before glibc 2.26 may call this. */
EXPORT typeof(free) cfree ALIAS_OF(free);
