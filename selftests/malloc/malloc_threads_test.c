// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The drop-in malloc with threads: their caches while they run, rest and end. */
#include <limits.h>
#include <link.h>
#include <stdatomic.h>
#include <sys/syscall.h>

#include "preloaded.h"
/* The harness has its own. */
#undef ARRAY_SIZE
#include "malloc_layout.h"

static void *exchange[64];

static void *trade(void *seed)
{
	struct dice dice = { .seed = (uintptr_t)seed };

	churn(dice.seed, 1000, 100, 20000);
	for (int i = 0; i < 10000; i++) {
		const size_t size = 8 + roll(&dice, i % 8 ? 200 : 3000);
		size_t *block = memset(malloc(size), size, size);

		*block = size;
		block = __atomic_exchange_n(&exchange[roll(&dice, 64)], block, __ATOMIC_ACQ_REL);
		require(!block || all_bytes(block + 1, *block, *block - 8));
		free(block);
	}
	return NULL;
}

MALLOC_TEST(threads_free_each_others_blocks)
{
	pthread_t threads[4];

	capture_errors();
	for (uintptr_t i = 0; i < ARRAY_SIZE(threads); i++)
		require(!pthread_create(&threads[i], NULL, trade, (void *)i));
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		pthread_join(threads[i], NULL);
	EXPECT_EQ(0, errors_with("\n"));
}

static atomic_int running;

static void *trade_and_count(void *seed)
{
	trade(seed);
	running--;
	return NULL;
}

MALLOC_TEST(trim_may_empty_the_caches_of_threads_that_are_at_work)
{
	pthread_t threads[3];

	capture_errors();
	running = ARRAY_SIZE(threads);
	for (uintptr_t i = 0; i < ARRAY_SIZE(threads); i++)
		require(!pthread_create(&threads[i], NULL, trade_and_count, (void *)i));
	for (; running; usleep(500))
		malloc_trim(0);
	for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
		pthread_join(threads[i], NULL);
	EXPECT_EQ(0, errors_with("\n"));
}

static void use_some_sizes(void)
{
	for (int i = 0; i < 50; i++) {
		for (size_t size = 16; size < 50 * KiB; size *= 3) {
			free(realloc(calloc(1, size), MIN(2 * size, 2 * KiB)));
			free(aligned_alloc(64, size));
		}
	}
}

static void protect(uintptr_t start, size_t size)
{
	const uintptr_t lead = start % getpagesize();

	require(!mprotect((void *)(start - lead), lead + size, PROT_READ));
}

static int protect_own_data(struct dl_phdr_info *object, size_t size, void *unused)
{
	for (int i = 0; strstr(object->dlpi_name, "libhmm-malloc") && i < object->dlpi_phnum; i++) {
		const Elf64_Phdr *part = &object->dlpi_phdr[i];

		if (part->p_type == PT_LOAD && part->p_flags & PF_W) {
			protect(object->dlpi_addr + part->p_vaddr, part->p_memsz);
			return true;
		}
	}
	return false;
}

/* The marks are made read-only, and so is the library's own data, which has its lock. */
static void *use_cache_alone(void *unused)
{
	const uint64_t base = hmm_stamp_base(lseek(heap_fd(), 0, SEEK_CUR));

	use_some_sizes();
	protect(base - HMM_MARKS_BELOW, mallinfo2().arena / HMM_MALLOC_ALIGN / HMM_MARKS_PER_BYTE);
	require(dl_iterate_phdr(protect_own_data, NULL));
	use_some_sizes();
	_exit(0);
}

MALLOC_TEST(the_cached_path_writes_to_nothing_that_threads_share)
{
	EXPECT_EQ(0, reap(in_child(in_thread(use_cache_alone, NULL))));
}

#define IDLE_THREADS 250

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;

/* It frees some 300 KiB of small blocks, most of which its cache has room for. */
static void *work_and_rest(void *unused)
{
	static void *blocks[600];

	pthread_mutex_lock(&turn);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		blocks[i] = malloc(i * 7 % 1024);
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
		free(blocks[i]);
	pthread_mutex_unlock(&turn);
	pthread_barrier_wait(&barrier);
	pthread_barrier_wait(&barrier);
	free(malloc(100));
	return NULL;
}

MALLOC_TEST(the_caches_of_idle_threads_give_way_and_can_be_trimmed)
{
	static pthread_t threads[IDLE_THREADS];
	pthread_attr_t small;

	if (syscall(SYS_membarrier, 0, 0, 0) < 0)
		SKIP(return, "the kernel has no membarrier");
	pthread_attr_init(&small);
	pthread_attr_setstacksize(&small, 256 * KiB);
	pthread_barrier_init(&barrier, NULL, IDLE_THREADS + 1);
	for (size_t i = 0; i < IDLE_THREADS; i++)
		ASSERT_EQ(0, pthread_create(&threads[i], &small, work_and_rest, NULL));
	pthread_barrier_wait(&barrier);
	EXPECT_LT(mallinfo2().arena, 8 * MiB);
	EXPECT_GT(own_info().live.bytes, 300 * KiB);
	EXPECT_EQ(0, reap(in_child(malloc_trim(0); require(own_info().live.bytes < 150 * KiB))));
	malloc_trim(0);
	EXPECT_LT(own_info().live.bytes, 150 * KiB);
	pthread_barrier_wait(&barrier);
	for (size_t i = 0; i < IDLE_THREADS; i++)
		pthread_join(threads[i], NULL);
}

static pthread_key_t key;

/* Runs in every round of destructors, and so after the cache's own. */
static void destructor(void *block)
{
	static __thread int rounds;

	free(block);
	if (++rounds < 4)
		pthread_setspecific(key, malloc(100));
}

static void *live_briefly(void *foreign)
{
	void *blocks[200];

	pthread_setspecific(key, malloc(100));
	for (int i = 0; i < 200; i++)
		blocks[i] = malloc(i * 5);
	for (int i = 0; i < 200; i++)
		free(blocks[i]);
	free(foreign);
	return NULL;
}

MALLOC_TEST(a_thread_that_ends_returns_its_cache)
{
	uint64_t before = 0;

	ASSERT_EQ(0, pthread_key_create(&key, destructor));
	for (int i = 0; i < 30; i++) {
		in_thread(live_briefly, malloc(64));
		EXPECT_GT(mallinfo2().smblks, 150);
		malloc_trim(0);
		if (i == 9)
			before = own_info().live.blocks;
	}
	EXPECT_GE(before, own_info().live.blocks);
}

static void allocate_in_last_round(void *round)
{
	if ((uintptr_t)round < PTHREAD_DESTRUCTOR_ITERATIONS)
		pthread_setspecific(key, (char *)round + 1);
	else
		for (size_t size = 50; size < 1000; size += 30)
			free(malloc(size));
}

static void *set_key(void *unused)
{
	pthread_setspecific(key, (void *)1);
	return NULL;
}

MALLOC_TEST(a_thread_that_first_allocates_in_its_last_destructor_leaks_nothing)
{
	uint64_t before = 0;

	ASSERT_EQ(0, pthread_key_create(&key, allocate_in_last_round));
	for (int i = 0; i < 300; i++) {
		in_thread(set_key, NULL);
		if (i == 20)
			before = resident();
	}
	EXPECT_LT(resident(), before + 128 * KiB);
}
