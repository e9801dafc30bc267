// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The classic calls, which return pointers into MyHeap. */
#include <errno.h>
#include <stdatomic.h>

#include "internal.h"

static _Atomic(struct hmm *) myheap;

/* Threads may race to open it; a failure is tried again by the next call. */
static struct hmm *get_myheap(void)
{
	struct hmm *opened, *heap = myheap;
	int err;

	if (heap)
		return heap;
	err = hmm_open(0, &opened);
	if (err) {
		errno = -err;
		return NULL;
	}
	if (atomic_compare_exchange_strong(&myheap, &heap, opened))
		return opened;
	hmm_close(opened);
	return heap;
}

static void *resize(void *ptr, size_t size, uint32_t flags)
{
	struct hmm *heap = get_myheap();
	struct hmm_result result;
	int err;

	if (!heap)
		return NULL;
	err = hmm_realloc(heap, hmm_offset(heap, ptr), size, flags, &result);
	if (err) {
		errno = -err;
		return NULL;
	}
	return hmm_ptr(heap, result.offset);
}

int Hmm_init(void)
{
	return get_myheap() ? 0 : -1;
}

void *HmmAlloc(size_t size)
{
	return resize(NULL, size, 0);
}

void *HmmCalloc(size_t count, size_t size)
{
	if (__builtin_mul_overflow(count, size, &size)) {
		errno = ENOMEM;
		return NULL;
	}
	return resize(NULL, size, HMM_ALLOC_ZERO);
}

void *HmmRealloc(void *ptr, size_t size)
{
	return resize(ptr, size, 0);
}

void HmmFree(void *ptr)
{
	struct hmm *heap = myheap;
	int saved = errno;

	if (ptr && heap)
		hmm_free(heap, hmm_offset(heap, ptr));
	errno = saved;
}

int HmmSetFit(enum HmmFit fit)
{
	struct hmm *heap = get_myheap();
	int err;

	if (!heap)
		return -1;
	err = hmm_set_fit(heap, fit);
	if (err)
		errno = -err;
	return err ? -1 : 0;
}
