// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <pthread.h>
#include <string.h>
#include <sys/param.h>

#include "cache.h"

/* What one bin may hold; all together come to under 1 MiB. */
#define BIN_BYTES	16384

/* A thread that makes fewer calls than this is not worth a cache. */
#define CALLS_UNCACHED	8

/* One batch; it stands on the stack, which a thread may have little of. */
#define BATCH		(BIN_ROOM / 2)

static struct bin no_bins[CACHE_SIZES];
__thread struct bin *thread_bins = no_bins;

static __thread unsigned int calls;
static __thread bool never;

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_key_t thread_end;
static bool enabled;

bool cache_in_use(void)
{
	return thread_bins != no_bins;
}

/* Returns how many of the operations ran. */
static size_t run(struct hmm_op *ops, size_t count)
{
	struct hmm_batch_args args = { .ops = (uintptr_t)ops, .count = count };

	link_call(HMM_IOC_BATCH, &args);
	return args.done;
}

/* Give back the oldest blocks, up to @count and at most a batch. */
static bool give_back(struct bin *bin, size_t count)
{
	struct hmm_op ops[BATCH];

	count = MIN(count, BATCH);
	for (size_t i = 0; i < count; i++) {
		ops[i] = (struct hmm_op){
			.code = HMM_OP_FREE,
			.offset = (uint64_t)bin->blocks[i] << HMM_MALLOC_SHIFT,
		};
	}
	count = run(ops, count);
	bin->count -= count;
	memmove(bin->blocks, bin->blocks + count, bin->count * sizeof(*bin->blocks));
	return count;
}

bool cache_flush(void)
{
	bool any = false;

	for (struct bin *bin = thread_bins; bin < thread_bins + CACHE_SIZES; bin++)
		while (bin->count && give_back(bin, bin->count))
			any = true;
	return any;
}

/* Later destructors may still allocate, and then go to the kernel. */
static void end_cache(void *bins)
{
	struct hmm_free_args args = { .offset = (char *)bins - heap.base };

	never = true;
	if (bins == no_bins)
		return;
	cache_flush();
	thread_bins = no_bins;
	link_call(HMM_IOC_FREE, &args);
}

static void set_up(void)
{
	enabled = strcmp(hmm_getenv(HMM_ENV_CACHE) ?: "1", "0") &&
		  !pthread_key_create(&thread_end, end_cache);
}

static bool have_cache(void)
{
	struct hmm_alloc_args args = { .size = sizeof(no_bins) };
	struct bin *bins;

	if (cache_in_use())
		return true;
	pthread_once(&once, set_up);
	if (!enabled || never)
		return false;
	/* glibc frees after the last destructor, and by then no cache may be made. */
	if (!calls++)
		pthread_setspecific(thread_end, no_bins);
	if (calls <= CALLS_UNCACHED)
		return false;

	never = true;
	if (link_call(HMM_IOC_ALLOC, &args))
		return false;
	bins = (struct bin *)(heap.base + args.result.offset);
	for (size_t size = 0; size < CACHE_SIZES; size++) {
		bins[size].count = 0;
		bins[size].refill = 1;
		bins[size].room = !size || size < heap.smallest ? 0 :
				  MIN(BIN_ROOM, BIN_BYTES / HMM_MALLOC_ALIGN / size);
	}

	/* This may itself allocate, which by now goes to the kernel. */
	if (pthread_setspecific(thread_end, bins)) {
		end_cache(bins);
		return false;
	}
	thread_bins = bins;
	return true;
}

/* Sizes that are rarely used get few blocks. */
bool cache_refill(size_t size)
{
	struct hmm_op ops[BATCH];
	struct bin *bin;

	if (!have_cache())
		return false;
	bin = &thread_bins[size];
	bin->refill = MIN(2 * bin->refill, bin->room / 2);
	for (size_t i = 0; i < bin->refill; i++) {
		ops[i] = (struct hmm_op){
			.code = HMM_OP_ALLOC,
			.size = size * HMM_MALLOC_ALIGN - heap.overhead,
		};
	}
	for (size_t i = run(ops, bin->refill); i--;)
		if (!ops[i].result.error)
			bin->blocks[bin->count++] = ops[i].result.offset >> HMM_MALLOC_SHIFT;
	return bin->count;
}

bool cache_drain(size_t size)
{
	struct bin *bin;

	if (!have_cache())
		return false;
	bin = &thread_bins[size];
	return bin->count < bin->room || (bin->room && give_back(bin, bin->room / 2));
}
