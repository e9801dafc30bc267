/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * libhmm-malloc.so: malloc's family over an index-only heap.
 *
 * The kernel places every block but the large ones, and the library keeps the
 * bytes in private anonymous memory.  Each file below calls only those after it:
 *
 *   realloc.c, aligned.c, info.c  the other calls that a program makes
 *   malloc.c                      malloc, calloc and free
 *   reclaim.c                     giving cached memory back when it is in the way
 *   threads.c                     which thread has which cache
 *   cache.c                       a thread's freed blocks, used without a lock
 *   depot.c                       the process's freed blocks
 *   large.c, padded.c             blocks outside the heap, and inside other blocks
 *   blocks.c                      getting blocks from the kernel, and giving them back
 *   fallback.c                    placing blocks once the kernel is out of reach
 *   pages.c, marks.c              the memory, and where its blocks start and end
 *   policy.c                      how much to keep; policy.h has the rules
 *   link.c                        the descriptor, through fork and close (see guard.c)
 *   heap.c                        the lock, and messages
 *
 * Another preloaded library may replace any of libc's system calls with one that
 * allocates, so all of ours go through sys().
 *
 * Places and sizes are in granules unless a name says bytes, and a size includes
 * the block's tags.  See malloc_layout.h.
 */
#ifndef HMM_MALLOC_HEAP_H
#define HMM_MALLOC_HEAP_H

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/param.h>
#include <sys/single_threaded.h>

#include "malloc_setup.h"
#include "raw_syscall.h"

#define likely(x)	__builtin_expect(!!(x), 1)
#define unlikely(x)	__builtin_expect(!!(x), 0)
#define noinline	__attribute__((__noinline__))

/* For what the cached path uses.  Lines are fetched in pairs. */
#define OWN_CACHE_LINES	__attribute__((aligned(128)))

#define KiB		((size_t)1 << 10)
#define MiB		((size_t)1 << 20)

/* Room for the two marks. */
#define SMALLEST	2

/* An amount of blocks. */
struct stock {
	size_t blocks;
	size_t bytes;
};

/* Calls within the library need no indirection. */
#pragma GCC visibility push(hidden)

/**
 * struct heap - what every part needs to know
 * @base: where offset 0 is; NULL until the library has started
 * @marks: two bits for each granule
 * @granules: how many have their marks mapped; it never falls
 * @quick_granules: @granules, or 0 to keep every free() off its shortest way
 * @quick_small: requests of fewer bytes take malloc()'s shortest way; may be 0
 * @quick_medium: the same for its next shortest
 * @rounding: what a request gains before it is cut to whole granules
 * @overhead: bytes of a block's tags
 * @format: how tags are written
 * @limit: bound on offsets, in bytes
 * @total_limit: bound on the heap and the large blocks together
 * @align_max: the strictest alignment that the kernel places by
 * @caching: freed blocks may be kept, and requests rounded up
 * @resizes: the rules let a block grow where it stands
 * @buddy: the rules make every block a power of two
 * @aborts: misuse ends the program, as M_CHECK_ACTION can ask
 * @perturb: as M_PERTURB gave it
 */
struct heap {
	char *base;
	uint8_t *marks;
	size_t granules;
	size_t quick_granules;
	size_t quick_small;
	size_t quick_medium;
	size_t rounding;
	size_t overhead;
	struct hmm_format format;
	uint64_t limit;
	uint64_t total_limit;
	size_t align_max;
	bool caching;
	bool resizes;
	bool buddy;
	bool aborts;
	int perturb;
} OWN_CACHE_LINES;

extern struct heap heap;

/* A thread's hold on the lock, which needs no mutex while there is only one thread. */
struct lock_state {
	unsigned int depth;
	bool has_mutex;
};

extern __thread struct lock_state lock_state;

void heap_mutex_lock(void);
void heap_mutex_unlock(void);

/* Have fork() take the lock. */
void heap_watch_forks(void);

/* One line on standard error, without a stream. */
void complain(const char *format, ...) __attribute__((cold, format(printf, 1, 2)));

/* The program has misused the heap, which has been put right. */
#define misuse(...) do {		\
	complain(__VA_ARGS__);		\
	if (heap.aborts)		\
		abort();		\
} while (0)

#pragma GCC visibility pop

/* Guards all but the threads' caches.  A thread may take it again while it holds it. */
static __always_inline void heap_lock(void)
{
	if (lock_state.depth++ || __libc_single_threaded)
		return;
	atomic_signal_fence(memory_order_seq_cst);
	heap_mutex_lock();
	lock_state.has_mutex = true;
}

static __always_inline void heap_unlock(void)
{
	if (lock_state.has_mutex && lock_state.depth == 1) {
		lock_state.has_mutex = false;
		heap_mutex_unlock();
	}
	atomic_signal_fence(memory_order_seq_cst);
	lock_state.depth--;
}

/* A result of sys(), as libc would give it. */
static inline int libc_result(long ret)
{
	if (ret >= 0)
		return ret;
	errno = -ret;
	return -1;
}

static __always_inline size_t bytes_of(size_t size)
{
	return size << HMM_MALLOC_SHIFT;
}

static __always_inline void *payload_of(size_t block)
{
	return heap.base + bytes_of(block);
}

/* A pointer that is misaligned, or outside the heap, gives a granule that is too high. */
static __always_inline size_t granule_of(const void *ptr)
{
	size_t offset = (uintptr_t)ptr - (uintptr_t)heap.base;

	return offset >> HMM_MALLOC_SHIFT | offset << (8 * sizeof(offset) - HMM_MALLOC_SHIFT);
}

/* Every layout has tags, so a whole granule of payload makes a block of two. */
static __always_inline size_t size_for(size_t request)
{
	return (MAX(request, HMM_MALLOC_ALIGN) + heap.rounding) >> HMM_MALLOC_SHIFT;
}

/* The same, with the rounding of the heap's rules. */
static __always_inline size_t placed_size(size_t request)
{
	const size_t size = size_for(request);

	return unlikely(heap.buddy) ? (size_t)1 << (64 - __builtin_clzll(size - 1)) : size;
}

static __always_inline size_t usable_of(size_t size)
{
	return bytes_of(size) - heap.overhead;
}

static inline struct hmm_ledger *ledger(void)
{
	return (struct hmm_ledger *)heap.marks - 1;
}

#endif /* HMM_MALLOC_HEAP_H */
