// SPDX-License-Identifier: GPL-2.0 OR MIT
/* In a guest with two CPUs: the throughput of two threads, on one heap and on two. */
#include <pthread.h>

#include "measure.h"
#include "util.h"

static void *work(void *heap)
{
	uint64_t blocks[64] = {};

	for (int i = 0; i < 100000; i++) {
		require(!hmm_free(heap, blocks[i % 64]));
		blocks[i % 64] = alloc(heap, 1 + i * 7 % 500);
	}
	return NULL;
}

static double time_threads(struct hmm *first, struct hmm *second)
{
	uint64_t start = now();
	pthread_t thread;

	require(!second || !pthread_create(&thread, NULL, work, second));
	work(first);
	require(!second || !pthread_join(thread, NULL));
	return now() - start;
}

int main(void)
{
	struct hmm *heap = new_heap("classic"), *same = join(heap, 0), *other = new_heap("classic");
	double alone = 0, shared = 0, apart = 0;

	for (int round = 0; round < 3; round++) {
		alone = least(alone, time_threads(heap, NULL));
		shared = least(shared, time_threads(heap, same));
		apart = least(apart, time_threads(heap, other));
	}
	figure("two-threads", "one-heap", 2 * alone / shared, "times one thread");
	figure("two-threads", "two-heaps", 2 * alone / apart, "times one thread");
	return 0;
}
