// SPDX-License-Identifier: GPL-2.0 OR MIT
/* patterns NAME COUNT: programs that do little but allocate.  Each prints a checksum. */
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

/* So many buffers grow in turn by an eighth, from 1 MiB.  Only their last bytes are written. */
static uint64_t growing(void)
{
	unsigned char **buffers = calloc(count, sizeof(*buffers));
	uint64_t sum = 0;

	for (size_t size = MiB; size < 4 * MiB; size += size / 8) {
		for (size_t i = 0; i < count; i++) {
			buffers[i] = realloc(buffers[i], size);
			buffers[i][size - 1] = i;
			sum += buffers[i][MiB - 1];
		}
	}
	return sum;
}

static uint64_t huge_calloc(void)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < count; i++) {
		unsigned char *block = calloc(1000, 1000000);

		sum += ++block[i];
		free(block);
	}
	return sum;
}

/* An array is resized for each new element. */
static uint64_t creeping(void)
{
	uint64_t *array = NULL, sum = 0;

	for (size_t i = 0; i < count; i++) {
		array = realloc(array, (i + 1) * sizeof(*array));
		array[i] = i;
		sum += array[i / 2];
	}
	return sum;
}

/* A buffer doubles up to 512 MiB, with another block made after each step. */
static uint64_t doubling(void)
{
	uint64_t sum = 0;

	for (size_t i = 0; i < count; i++) {
		unsigned char *buffer = NULL;

		for (size_t size = 1; size < GiB; size *= 2) {
			buffer = realloc(buffer, size);
			buffer[size - 1] = i + 1;
			sum += *buffer + !malloc(5000);
		}
		free(buffer);
	}
	return sum;
}

/*
 * Each phase fills 16 MiB with blocks of another size, writes to each page, and
 * frees them.  Its result stays, so glibc keeps the pages for the next.
 */
static uint64_t phases(void)
{
	static const size_t sizes[] = { 48, 3000, 200, 20000, 700, 100000 };
	static unsigned char *blocks[16 * MiB / 48];
	struct dice dice = {};
	uint64_t sum = 0;

	for (size_t phase = 0; phase < count; phase++) {
		const size_t least = sizes[phase % (sizeof(sizes) / sizeof(*sizes))];
		size_t made = 0;

		for (size_t size, total = 0; total + least <= 16 * MiB; total += size) {
			size = least + roll(&dice, least / 2);
			blocks[made] = malloc(size);
			for (size_t at = 0; at < size; at += 4 * KiB)
				blocks[made][at] = total;
			made++;
		}
		require(malloc(70000));
		for (size_t i = 0; i < made; i++) {
			sum += *blocks[i];
			free(blocks[i]);
		}
	}
	return sum;
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		uint64_t (*run)(void);
	} patterns[] = {
		{ "random", random_sizes }, { "handoff", handoff },   { "growing", growing },
		{ "calloc", huge_calloc },  { "creeping", creeping }, { "doubling", doubling },
		{ "phases", phases },
	};

	require(argc == 3);
	count = atol(argv[2]);
	for (size_t i = 0; i < sizeof(patterns) / sizeof(*patterns); i++) {
		if (!strcmp(argv[1], patterns[i].name)) {
			printf("%" PRIu64 "\n", patterns[i].run());
			return 0;
		}
	}
	return 2;
}
