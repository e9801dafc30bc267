// SPDX-License-Identifier: GPL-2.0 OR MIT
/* mallocs NAME: a malloc and free, and a fork, on whichever allocator the process has. */
#include <malloc.h>

#include "measure.h"
#include "util.h"

#define BLOCKS		(1 << 20)
#define BLOCK_BYTES	120	/* 128 with its header */

static const char *allocator;

static double time_small_pair(void)
{
	double best = 0;

	for (int round = 0; round < 10; round++) {
		uint64_t start = now();

		for (int i = 0; i < 20000; i++)
			free(malloc(16 + i % 8 * 24));
		best = least(best, (now() - start) / 20000.0);
	}
	return best;
}

/* The first rounds let the allocator learn the size. */
static double time_pair(size_t size, size_t align)
{
	double best = 0;

	for (int round = 0; round < 3; round++) {
		uint64_t start = now();

		for (int i = 0; i < 200; i++) {
			volatile char *block = align ? aligned_alloc(align, size) : malloc(size);

			*block = 1;
			free((char *)block);
		}
		best = least(best, (now() - start) / 200.0);
	}
	return best;
}

static void pair_figure(const char *kind, size_t size, size_t align)
{
	char group[64], name[64];

	snprintf(group, sizeof(group), "%s-%s", kind, allocator);
	snprintf(name, sizeof(name), align ? "%zu@%zu" : "%zu", size, align);
	figure(group, name, time_pair(size, align), "instructions");
}

/* Builds a structure and frees it again, taking every @stride-th block.  It needs a new heap. */
static void bulk_figures(const char *order, size_t stride)
{
	static void *blocks[200003];
	const size_t count = sizeof(blocks) / sizeof(*blocks);
	uint64_t start, built;
	char group[64];

	memset(blocks, 0, sizeof(blocks));
	start = now();
	for (size_t i = 0; i < count; i++)
		blocks[i] = malloc(BLOCK_BYTES - i % 4 * 24);
	built = now();
	for (size_t i = 0; i < count; i++)
		free(blocks[i * stride % count]);
	snprintf(group, sizeof(group), "bulk-%s", allocator);
	figure(group, order, (double)(now() - built) / count, "instructions");
	if (stride == 1)
		figure(group, "malloc", (double)(built - start) / count, "instructions");
}

/* Until the child has ended.  With @child_allocates, it needs the kernel's copy of the heap. */
static double time_fork(bool child_allocates)
{
	double best = 0;

	for (int round = 0; round < 3; round++) {
		uint64_t start = now();
		pid_t child = fork();

		if (!child)
			_exit(child_allocates && (mallopt(M_MMAP_MAX, 0), !malloc(40 * MiB)));
		require(!reap(child));
		best = least(best, now() - start);
	}
	return best;
}

int main(int argc, char **argv)
{
	static const size_t sizes[] = { 16, 256, 512, 1024, 2000, 4096, 10000, 32768 };
	static const size_t aligns[] = { 0, 64, 4096 };

	require(argc == 2);
	allocator = argv[1];
	require(!reap(in_child(bulk_figures("free-in-order", 1))));
	require(!reap(in_child(bulk_figures("free-scattered", 7919))));
	figure("malloc-pair", allocator, time_small_pair(), "instructions");
	for (size_t i = 0; i < sizeof(aligns) / sizeof(*aligns); i++)
		for (size_t j = 0; j < sizeof(sizes) / sizeof(*sizes); j++)
			pair_figure("pairs", sizes[j], aligns[i]);
	for (size_t size = 64 * KiB; size <= 16 * MiB; size *= 2)
		pair_figure("large", size, 0);

	figure("fork-empty", allocator, time_fork(false), "instructions");
	for (size_t i = 0; i < BLOCKS; i++)
		*(volatile char *)malloc(BLOCK_BYTES) = 1;
	figure("fork-128MiB", allocator, time_fork(false), "instructions");
	figure("fork-and-malloc", allocator, time_fork(true), "instructions");
	return 0;
}
