// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * libhmm-malloc.so: malloc's family, with glibc's behaviour at the edges.
 *
 * The kernel cannot tell a cached block from one in use, so a bitmap outside
 * the heap records which pointers the program holds.  Only a pointer that has
 * its bit is freed, or has its header read.
 */
#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/single_threaded.h>
#include <unistd.h>

#include "cache.h"

#define unlikely(x)	__builtin_expect(!!(x), 0)
#define noinline	__attribute__((__noinline__))

/* The largest request that is cached whatever the layout. */
#define SMALL		((CACHE_SIZES - 1) * HMM_MALLOC_ALIGN - 8)

/*
 * Stands before a pointer that is aligned more strictly than the kernel can,
 * and so lies inside a larger block.  No real header is all ones.
 */
struct inner {
	uint64_t offset;
	uint64_t usable;
	uint64_t all_ones;
};

/* A pointer that is misaligned, or outside the heap, gives a granule that is too high. */
static __always_inline size_t granule_of(const void *ptr)
{
	size_t offset = (uintptr_t)ptr - (uintptr_t)heap.base;

	return offset >> HMM_MALLOC_SHIFT | offset << (8 * sizeof(offset) - HMM_MALLOC_SHIFT);
}

static __always_inline void *hand_out(size_t granule)
{
	uint64_t *word = &heap.handed_out[granule / 64], bit = 1ULL << granule % 64;

	if (__libc_single_threaded)
		*word |= bit;
	else
		__atomic_fetch_or(word, bit, __ATOMIC_RELAXED);
	return heap.base + (granule << HMM_MALLOC_SHIFT);
}

/* False if the program does not hold this pointer.  Of two threads, one gets true. */
static __always_inline bool take_back(size_t granule)
{
	uint64_t *word, old, bit = 1ULL << granule % 64;

	if (unlikely(granule >= heap.granules))
		return false;
	word = &heap.handed_out[granule / 64];
	if (!__libc_single_threaded)
		return __atomic_fetch_and(word, ~bit, __ATOMIC_RELAXED) & bit;
	old = *word;
	*word = old & ~bit;
	return old & bit;
}

static __always_inline bool is_held(size_t granule)
{
	return granule < heap.granules &&
	       __atomic_load_n(&heap.handed_out[granule / 64], __ATOMIC_RELAXED) >> granule % 64 &
		       1;
}

static __always_inline uint64_t header_of(const void *ptr)
{
	return heap.wide ? ((const uint64_t *)ptr)[-1] : ((const uint32_t *)ptr)[-1];
}

/* In granules; the shift drops the header's flag. */
static __always_inline size_t size_of(const void *ptr)
{
	return (header_of(ptr) + heap.tag_bias) >> HMM_MALLOC_SHIFT;
}

static __always_inline const struct inner *inner_of(const void *ptr)
{
	return (uint32_t)header_of(ptr) == UINT32_MAX ? (const struct inner *)ptr - 1 : NULL;
}

static __always_inline size_t usable_of(const void *ptr)
{
	const struct inner *inner = inner_of(ptr);

	return inner ? inner->usable : size_of(ptr) * HMM_MALLOC_ALIGN - heap.overhead;
}

static __always_inline size_t size_for(size_t request)
{
	size_t size = (request + heap.overhead + HMM_MALLOC_ALIGN - 1) >> HMM_MALLOC_SHIFT;

	return MAX(size, heap.smallest);
}

static void *fail(int error)
{
	errno = error;
	return NULL;
}

/* What is missing may be sitting in this thread's cache. */
static int call_for_memory(unsigned long request, void *args)
{
	int err = link_call(request, args);

	return err == -ENOMEM && cache_flush() ? link_call(request, args) : err;
}

/* Returns the offset, or 0. */
static uint64_t kernel_block(size_t size, size_t align, uint32_t flags)
{
	struct hmm_alloc_args args = { .size = size ?: 1, .align = align, .flags = flags };

	link_start();
	return call_for_memory(HMM_IOC_ALLOC, &args) ? 0 : args.result.offset;
}

static noinline void *kernel_alloc(size_t size, size_t align, uint32_t flags)
{
	uint64_t offset = kernel_block(size, align, flags);

	return offset ? hand_out(offset >> HMM_MALLOC_SHIFT) : fail(ENOMEM);
}

static __always_inline void *pop(struct bin *bin)
{
	return hand_out(bin->blocks[--bin->count]);
}

static noinline void *refill_and_alloc(size_t request)
{
	link_start();
	if (cache_refill(size_for(request)))
		return pop(&thread_bins[size_for(request)]);
	return kernel_alloc(request, 0, 0);
}

static __always_inline void *allocate(size_t request)
{
	struct bin *bin;

	if (unlikely(request > SMALL))
		return kernel_alloc(request, 0, 0);
	bin = &thread_bins[size_for(request)];
	return unlikely(!bin->count) ? refill_and_alloc(request) : pop(bin);
}

EXPORT void *malloc(size_t size)
{
	return allocate(size);
}

static noinline void refuse(const char *call, const void *ptr)
{
	if (ptr)
		complain(call, "ignored a pointer that is already free, or not from malloc");
}

static __always_inline void push(struct bin *bin, size_t granule)
{
	bin->blocks[bin->count++] = granule;
}

static noinline void drain_and_free(const void *ptr)
{
	const struct inner *inner = inner_of(ptr);
	struct hmm_free_args args = { .offset = (const char *)ptr - heap.base };
	size_t size = size_of(ptr);

	if (inner)
		args.offset = inner->offset;
	if (!inner && size < CACHE_SIZES && cache_drain(size))
		push(&thread_bins[size], granule_of(ptr));
	else
		link_call(HMM_IOC_FREE, &args);
}

EXPORT void free(void *ptr)
{
	size_t size, granule = granule_of(ptr);

	if (unlikely(!take_back(granule))) {
		refuse("free", ptr);
		return;
	}
	size = size_of(ptr);
	if (unlikely(size >= CACHE_SIZES || thread_bins[size].count == thread_bins[size].room))
		drain_and_free(ptr);
	else
		push(&thread_bins[size], granule);
}

EXPORT void *calloc(size_t count, size_t size)
{
	void *ptr;

	if (__builtin_mul_overflow(count, size, &size))
		return fail(ENOMEM);
	if (size > SMALL)
		return kernel_alloc(size, 0, HMM_ALLOC_ZERO);
	ptr = allocate(size);
	return ptr ? memset(ptr, 0, size) : NULL;
}

static noinline void *kernel_realloc(void *ptr, size_t size)
{
	struct hmm_realloc_args args = { .offset = (char *)ptr - heap.base, .size = size };

	/* First, since another thread may get this address as soon as the block has moved. */
	if (!take_back(granule_of(ptr)))
		return fail(EINVAL);
	if (!call_for_memory(HMM_IOC_REALLOC, &args))
		return hand_out(args.result.offset >> HMM_MALLOC_SHIFT);
	hand_out(granule_of(ptr));
	return size <= usable_of(ptr) ? ptr : fail(ENOMEM);
}

EXPORT void *realloc(void *ptr, size_t size)
{
	size_t usable;
	void *new;

	if (!ptr)
		return allocate(size);
	if (!size) {
		free(ptr);
		return NULL;
	}
	if (unlikely(!is_held(granule_of(ptr)))) {
		refuse("realloc", ptr);
		return fail(EINVAL);
	}

	usable = usable_of(ptr);
	if (cache_in_use() && size <= usable && usable - size <= MAX(usable / 8, 64))
		return ptr;
	if (!inner_of(ptr) && (size > SMALL || !cache_in_use()))
		return kernel_realloc(ptr, size);

	new = allocate(size);
	if (!new)
		return size <= usable ? ptr : NULL;
	memcpy(new, ptr, MIN(size, usable));
	free(ptr);
	return new;
}

EXPORT void *reallocarray(void *ptr, size_t count, size_t size)
{
	return __builtin_mul_overflow(count, size, &size) ? fail(ENOMEM) : realloc(ptr, size);
}

static void *allocate_inner(size_t align, size_t size)
{
	uint64_t offset = size + align < size ? 0 : kernel_block(size + align, HMM_ALIGN_MAX, 0);
	char *ptr = heap.base + offset;

	if (!offset)
		return fail(ENOMEM);
	ptr += align - (uintptr_t)ptr % align;
	((struct inner *)ptr)[-1] = (struct inner){ offset, size, UINT64_MAX };
	return hand_out(granule_of(ptr));
}

/* As in glibc, an alignment that is not a power of two is rounded up to one. */
EXPORT void *memalign(size_t align, size_t size)
{
	if (align <= HMM_MALLOC_ALIGN)
		return allocate(size);
	if (align > SIZE_MAX / 2 + 1)
		return fail(EINVAL);
	align = 1ULL << (64 - __builtin_clzll(align - 1));
	return align <= HMM_ALIGN_MAX ? kernel_alloc(size, align, 0) : allocate_inner(align, size);
}

EXPORT void *aligned_alloc(size_t align, size_t size)
{
	return memalign(align, size);
}

EXPORT int posix_memalign(void **result, size_t align, size_t size)
{
	void *ptr;

	ptr = align >= sizeof(void *) && powerof2(align) ? memalign(align, size) : fail(EINVAL);
	if (!ptr)
		return errno;
	*result = ptr;
	return 0;
}

EXPORT void *valloc(size_t size)
{
	return memalign(getpagesize(), size);
}

EXPORT void *pvalloc(size_t size)
{
	size_t page = getpagesize();

	return size > SIZE_MAX - page ? fail(ENOMEM) : memalign(page, roundup(size, page));
}

EXPORT size_t malloc_usable_size(void *ptr)
{
	return is_held(granule_of(ptr)) ? usable_of(ptr) : 0;
}

/* Returns 1 if memory went back to the system. */
EXPORT int malloc_trim(size_t pad)
{
	struct hmm_info before, after;
	struct hmm_trim_args args = {};

	(void)pad;
	link_start();
	if (link_call(HMM_IOC_INFO, &before))
		return 0;
	cache_flush();
	return !link_call(HMM_IOC_TRIM, &args) && !link_call(HMM_IOC_INFO, &after) &&
	       after.committed < before.committed;
}
