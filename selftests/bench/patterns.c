// SPDX-License-Identifier: GPL-2.0 OR MIT
/* patterns random|handoff COUNT: two programs that do little but allocate COUNT blocks. */
#include <inttypes.h>
#include <pthread.h>

#include "dice.h"
#include "util.h"

#define SLOTS	4096
#define PARCEL	1000

static size_t count;

/* Replaces one of its blocks at random with one of up to 16 KiB, and writes to each page of it. */
static uint64_t random_sizes(void)
{
	static unsigned char *blocks[SLOTS];
	struct dice dice = {};
	uint64_t sum = 0;

	for (size_t i = 0; i < count; i++) {
		const size_t slot = roll(&dice, SLOTS), size = 1 + roll(&dice, 16 * KiB);

		if (blocks[slot])
			sum += *blocks[slot];
		free(blocks[slot]);
		blocks[slot] = malloc(size);
		for (size_t at = 0; at < size; at += 4 * KiB)
			blocks[slot][at] = i;
		blocks[slot][size - 1] = i;
	}
	return sum;
}

/* One is filled while the other is emptied. */
static unsigned char *parcels[2][PARCEL];
static pthread_barrier_t swap;

static void *consume(void *result)
{
	uint64_t *sum = result;

	for (size_t round = 0; round < count / PARCEL; round++) {
		pthread_barrier_wait(&swap);
		for (size_t i = 0; i < PARCEL; i++) {
			*sum += *parcels[round % 2][i];
			free(parcels[round % 2][i]);
		}
	}
	return NULL;
}

/* One thread frees the blocks, of up to 1 KiB, that another allocates. */
static uint64_t handoff(void)
{
	struct dice dice = {};
	pthread_t consumer;
	uint64_t sum = 0;

	pthread_barrier_init(&swap, NULL, 2);
	require(!pthread_create(&consumer, NULL, consume, &sum));
	for (size_t round = 0; round < count / PARCEL; round++) {
		for (size_t i = 0; i < PARCEL; i++) {
			parcels[round % 2][i] = malloc(1 + roll(&dice, KiB));
			*parcels[round % 2][i] = i;
		}
		pthread_barrier_wait(&swap);
	}
	pthread_join(consumer, NULL);
	return sum;
}

int main(int argc, char **argv)
{
	require(argc == 3);
	count = atol(argv[2]);
	printf("%" PRIu64 "\n", strcmp(argv[1], "random") ? handoff() : random_sizes());
	return 0;
}
