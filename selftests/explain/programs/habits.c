// SPDX-License-Identifier: GPL-2.0 OR MIT
/* habits NAME [NUMBER]: one way of using memory.  The tests look for the marked lines. */
#include <assert.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define NOINLINE	__attribute__((noinline))
#define MIB		(1 << 20)
#define THREADS		8

struct node {
	struct node *next;
	long key[3];
};

static struct node *nodes, *pool;
static void *blocks[200000];
static void *volatile sink;
static long number;

static void *filled(size_t size)
{
	return memset(malloc(size), 1, size); /* FILLS */
}

static inline __attribute__((always_inline)) struct node *new_node(size_t size)
{
	return malloc(size); /* PINS */
}

static NOINLINE void remember(size_t size)
{
	struct node *node = pool ? pool++ : new_node(size); /* CALLS */

	node->next = nodes;
	nodes = node;
}

static NOINLINE void leak(void)
{
	sink = memset(malloc(100000), 1, 100000); /* LEAKS */
}

static void free_blocks(long count)
{
	for (long i = 0; i < count; i++)
		free(blocks[i]);
}

static void work(long pairs)
{
	for (long i = 0; i < pairs; i++)
		free(malloc(64));
}

/* @number nodes, each after eight buffers that are then freed. */
static void scatter(void)
{
	for (long i = 0; i < 8 * number; i++) {
		blocks[i] = filled(900 + i % 200);
		if (i % 8 == 7)
			remember(sizeof(struct node));
	}
	free_blocks(8 * number);
}

static void pinned(void)
{
	for (int i = 0; i < 5; i++)
		leak();
	scatter();
	work(4 * number);
	malloc_trim(0);
	while (nodes && !pool) {
		struct node *next = nodes->next;

		free(nodes);
		nodes = next;
	}
}

static void mended(void)
{
	pool = malloc(number * sizeof(*pool));
	pinned();
}

static void trimmed(void)
{
	scatter();
	malloc_trim(0);
	work(4 * number);
}

/* Blocks of one size share pages under any allocator. */
static void alike(void)
{
	for (long i = 0; i < 16 * number; i++) {
		blocks[i] = filled(512);
		if (i % 16 == 15)
			remember(512);
	}
	free_blocks(16 * number);
	work(4 * number);
}

static void *in_thread(void *unused)
{
	scatter();
	return unused;
}

static void threaded(void)
{
	pthread_t thread;

	assert(!pthread_create(&thread, NULL, in_thread, NULL) && !pthread_join(thread, NULL));
	work(4 * number);
}

/* It makes no call after its frees, and only a signal ends it. */
static void server(void)
{
	scatter();
	sleep(1);
	dprintf(STDOUT_FILENO, "%d\n", getpid());
	pause();
}

/* It also closes every descriptor, and checks that nobody else uses the next ones. */
static void daemonic(void)
{
	int ends[2];
	char byte;

	for (int i = 0; i < 5; i++)
		leak();
	assert(!daemon(1, 1));
	closefrom(3);
	assert(!pipe2(ends, O_NONBLOCK) && write(ends[1], "x", 1) == 1);
	threaded();
	assert(read(ends[0], &byte, 1) == 1 && byte == 'x' && read(ends[0], &byte, 1) < 0);
	dprintf(STDOUT_FILENO, "descriptors %d %d\n", ends[0], ends[1]);
	_exit(0);
}

/* No fault: three times, it fills the heap and then empties it in a scattered order. */
static void rounds(void)
{
	for (int round = 0; round < 3; round++) {
		for (long i = 0; i < number; i++)
			blocks[i * 7919 % number] = filled(500);
		free_blocks(number);
	}
}

/* No fault: headers are half of this heap. */
static void small(void)
{
	for (long i = 0; i < number; i++)
		blocks[i] = filled(12);
	work(1000);
}

/* No fault: blocks of all sizes come and go at random. */
static void churn(void)
{
	for (long i = 0; i < 4 * number; i++) {
		void **block = &blocks[rand() % number];

		free(*block);
		*block = rand() % 3 ? filled(1 + rand() % 3000) : NULL;
	}
}

/* The nodes are to blame, though the small blocks pin more. */
static void mixed(void)
{
	for (long i = 0; i < 200 * number; i++)
		sink = filled(8);
	scatter();
	work(25 * number);
}

static void untouched(void)
{
	const volatile char *bytes = calloc(512, MIB);

	for (long i = 0; i < number * MIB; i += 4096)
		assert(!bytes[i]);
	*(volatile char *)bytes = 1;
}

static void maps_only(void)
{
	const size_t size = number * MIB;

	memset(mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), 1,
	       size);
}

/* The mapping takes the place of a freed block. */
static void mapped(void)
{
	free(malloc(number * MIB));
	maps_only();
}

/* glibc cannot use a freed buffer for the next, as it needs room to align that. */
static void aligned(void)
{
	for (long i = 0; i < number; i++) {
		void *buffer = memset(aligned_alloc(64, MIB), 1, MIB);

		sink = malloc(24);
		sink = malloc(100);
		free(buffer);
	}
}

static sem_t done;

static void *fill_arena(void *stays)
{
	for (long i = 0; i < number; i++)
		blocks[i] = filled(32768);
	sink = malloc(32768);
	free_blocks(number);
	sem_post(&done);
	if (stays)
		pause();
	return NULL;
}

static void one_after_another(bool stay)
{
	pthread_t thread;

	sem_init(&done, 0, 0);
	for (int i = 0; i < THREADS; i++) {
		assert(!pthread_create(&thread, NULL, fill_arena, stay ? &done : NULL));
		assert(stay ? !sem_wait(&done) : !pthread_join(thread, NULL));
	}
}

static void arenas(void)
{
	one_after_another(true);
}

static void one_arena(void)
{
	one_after_another(false);
}

static void crowd(void)
{
	for (int i = 0; i < 5; i++)
		one_after_another(true);
}

static void plugins(void)
{
	static const char *const names[] = { "plugin-one.so", "plugin-two.so" };

	for (int i = 0; i < 2; i++) {
		void *plugin = dlopen(names[i], RTLD_NOW);
		void (*run)(size_t size) = dlsym(plugin, "run");

		run(200000 - 50000 * i);
		dlclose(plugin);
	}
}

static void *work_for_ever(void *unused)
{
	pthread_t next;

	work(20);
	assert(!pthread_create(&next, NULL, work_for_ever, NULL) && !pthread_detach(next));
	return unused;
}

/* New threads are always in the unwinder's slow path, with its locks. */
static void forks(void)
{
	int status;

	work_for_ever(NULL);
	for (long i = 0; i < number; i++) {
		if (!fork()) {
			leak();
			_exit(0);
		}
		assert(wait(&status) > 0 && !status);
	}
}

static void steady(void)
{
	work(number);
}

#define HABIT(name) { #name, name }

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(void);
	} habits[] = {
		HABIT(pinned), HABIT(mended), HABIT(alike), HABIT(threaded), HABIT(server),
		HABIT(daemonic), HABIT(rounds), HABIT(small), HABIT(untouched), HABIT(mapped),
		HABIT(aligned), HABIT(arenas), HABIT(one_arena), HABIT(plugins), HABIT(forks),
		HABIT(steady), HABIT(scatter), HABIT(crowd), HABIT(trimmed), HABIT(maps_only),
		HABIT(churn), HABIT(mixed),
	};
	size_t i = 0;

	while (strcmp(habits[i].name, argv[1]))
		assert(++i < sizeof(habits) / sizeof(*habits));
	number = argc > 2 ? atol(argv[2]) : 1000;
	habits[i].run();
	return 0;
}
