// SPDX-License-Identifier: GPL-2.0 OR MIT
/* client MODE [MIB]: small programs that the tests run on the drop-in malloc. */
#include <signal.h>

#include "churn.h"

/* Allocates, and touches only the ends. */
static void hold(size_t size)
{
	char *block = malloc(size);

	require(block);
	block[0] = block[size - 1] = 1;
	free(block);
}

/* The text is nowhere but in the heap. */
static void crash(void)
{
	char *text;

	require(asprintf(&text, "block %d of the heap", getpid() ? 42 : 0) > 0);
	abort();
}

/* Prints the pid, and waits for a line.  It must not allocate. */
static void pause_for_test(void)
{
	char line[32];

	require(write(STDOUT_FILENO, line, sprintf(line, "%d\n", getpid())) > 0);
	require(read(STDIN_FILENO, line, 1) == 1);
}

/* Into a live block's header, and from the last block into the free space after it. */
static void overflow(void)
{
	char *first, *second, *last;

	mallopt(M_MMAP_MAX, 0);
	first = malloc(40 * MiB);
	second = malloc(40 * MiB);
	last = malloc(40 * MiB);
	memset(first + malloc_usable_size(first), 'A', 8);
	memset(last + malloc_usable_size(last), 'A', 8);
	pause_for_test();
	free(second);
	free(first);
	free(last);
	pause_for_test();
}

/* Prints how many MiB it gets in all: in the heap, in large blocks, and by growing one. */
static void fill(void)
{
	size_t small = 0, mapped = 0, grown = 0;
	void *last = malloc(MiB);

	while (small < 4 * MiB && malloc(1000))
		small += 1000;
	while (mapped < 4 * MiB && malloc(MiB))
		mapped += MiB;
	for (void *next; grown < 100 * MiB && (next = realloc(last, grown + MiB)); last = next)
		grown += MiB;
	while (small < 100 * MiB && malloc(1000))
		small += 1000;
	dprintf(STDOUT_FILENO, "%llu\n", (small + mapped + grown + MiB - 1) / MiB);
}

static void large(void)
{
	require(malloc(3 * MiB) && malloc(5 * MiB));
	pause_for_test();
}

static void spin(void)
{
	dprintf(STDOUT_FILENO, "%d\n", getpid());
	for (uint64_t seed = 0;; seed++)
		churn(seed, 1000, 10, 3000);
}

/* The parent changes its heap, and the child never needs the kernel. */
static void child(void)
{
	const pid_t pid = in_child(pause());

	churn(0, 100, 50, 20000);
	dprintf(STDOUT_FILENO, "%d\n", pid);
	reap(pid);
}

static void mix(void)
{
	churn(0, 1000, 50, 20000);
	churn(1, 100, 4, 2 * MiB);
}

/* The same few blocks over and over, some of them aligned, and one that grows by the byte. */
static void repeat(void)
{
	char *grown = NULL;

	for (size_t i = 1; i <= 2000; i++) {
		for (size_t size = 40; size < MiB; size *= 7) {
			free(malloc(size));
			free(memalign(256, size));
		}
		grown = realloc(grown, 5000 + i);
	}
}

/* A known number of calls, and then a violent end. */
static void count(void)
{
	for (int i = 0; i < 1000; i++)
		free(realloc(malloc(100), i % 2 ? 96 : 2000));
	raise(SIGKILL);
}

/* Prints which of three holes a request goes to. */
static void holes(void)
{
	static const size_t sizes[] = { 200 * KiB, 300 * KiB, 100 * KiB };
	char *blocks[3], *chosen;

	for (int i = 0; i < 3; i++) {
		blocks[i] = malloc(sizes[i]);
		require(malloc(70 * KiB));
	}
	for (int i = 0; i < 3; i++)
		free(blocks[i]);
	chosen = malloc(100 * KiB);
	for (int i = 0; i < 3; i++)
		if (chosen == blocks[i])
			printf("%d\n", i);
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} modes[] = {
		{ "child", child }, { "crash", crash },	      { "holes", holes },
		{ "mix", mix },	    { "overflow", overflow }, { "repeat", repeat },
		{ "spin", spin },   { "count", count },	      { "fill", fill },
		{ "large", large },
	};

	if (argc == 3 && !strcmp(argv[1], "hold")) {
		hold(atol(argv[2]) * MiB);
		return 0;
	}
	for (size_t i = 0; argc == 2 && i < sizeof(modes) / sizeof(*modes); i++) {
		if (!strcmp(argv[1], modes[i].name)) {
			modes[i].run();
			return 0;
		}
	}
	return 2;
}
