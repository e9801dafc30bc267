// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <pthread.h>
#include <stdio.h>
#include <sys/mman.h>

#include "blocks.h"
#include "cache.h"
#include "link.h"
#include "marks.h"

/* In a full chain of a small class, and in all medium bins: under 1 MiB for a thread. */
#define CHAIN_BYTES	(4 * KiB)
#define MEDIUM_ROOM	(256 * KiB)

/* In the first order for a class, and in any. */
#define ORDER_AT_FIRST	256
#define ORDER_BYTES	(8 * KiB)

/* A medium request may be served from this many classes above its own. */
#define BORROW		2

/* How far down a bin an aligned block is looked for. */
#define ALIGNED_TRIES	8

/* A thread that makes fewer calls than this is not worth a cache. */
#define CALLS_UNCACHED	8

/* Only a heap this small provides for its children. */
#define PROVIDE_BELOW	(8 * MiB)

#define CACHES_IN_A_MAPPING 21

static struct cache first_cache, *caches, *idle_caches;
static struct cache no_cache;
static pthread_key_t thread_end;

__thread struct cache *thread_cache = &no_cache;
static __thread unsigned int calls;
static __thread bool never;

static struct cache *own_cache(void)
{
	return thread_cache == &no_cache ? NULL : thread_cache;
}

static struct chain take_chain(struct bin *bin)
{
	const struct chain chain = { bin->head, bin->room - bin->space };

	bin->head = 0;
	bin->space = bin->room;
	return chain;
}

static void set_chain(struct bin *bin, struct chain chain)
{
	bin->head = chain.head;
	bin->space = bin->room - chain.count;
}

static struct chain take_spare(struct bin *bin)
{
	const struct chain chain = { bin->spare, bin->spare_count };

	bin->spare = 0;
	bin->spare_count = 0;
	return chain;
}

/* Move the classes from @first on to the depot. */
static void flush_from(struct cache *cache, size_t first)
{
	heap_lock();
	for (size_t class = first; class < CLASSES; class++) {
		struct bin *bin = &cache->bins[class];

		if (bin->spare)
			depot_put(class, take_spare(bin));
		if (bin->head)
			depot_put(class, take_chain(bin));
	}
	cache->medium_space = MEDIUM_ROOM;
	heap_unlock();
}

void cache_flush(void)
{
	if (own_cache())
		flush_from(own_cache(), 0);
}

/* Later destructors may still allocate, and then use the depot. */
static void end_cache(void *unused)
{
	struct cache *cache = own_cache();

	(void)unused;
	never = true;
	if (!cache)
		return;
	thread_cache = &no_cache;
	heap_lock();
	flush_from(cache, 0);
	cache->next_idle = idle_caches;
	idle_caches = cache;
	heap_unlock();
}

static void enlist(struct cache *cache)
{
	for (size_t class = SMALLEST; class < SMALL_CLASSES; class++) {
		cache->bins[class].room = MIN(BATCH, CHAIN_BYTES / bytes_of(class));
		cache->bins[class].space = cache->bins[class].room;
	}
	cache->medium_space = MEDIUM_ROOM;
	cache->next = caches;
	caches = cache;
}

/* The caller has the lock. */
static struct cache *find_cache(void)
{
	static struct cache *fresh, *fresh_end;
	struct cache *cache = idle_caches;

	if (cache) {
		idle_caches = cache->next_idle;
		return cache;
	}
	if (fresh == fresh_end) {
		long got = sys(mmap, NULL, CACHES_IN_A_MAPPING * sizeof(*cache),
			       PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0L);

		if (got <= 0)
			return NULL;
		fresh = (struct cache *)got;
		fresh_end = fresh + CACHES_IN_A_MAPPING;
	}
	enlist(fresh);
	return fresh++;
}

bool cache_start(void)
{
	if (pthread_key_create(&thread_end, end_cache))
		return false;
	enlist(&first_cache);
	thread_cache = &first_cache;
	pthread_setspecific(thread_end, &first_cache);
	return true;
}

static noinline struct cache *make_cache(void)
{
	struct cache *cache;

	if (never)
		return NULL;
	/* glibc frees after the last destructor, and by then no cache may be made. */
	if (!calls++ && pthread_setspecific(thread_end, &no_cache))
		never = true;
	if (calls <= CALLS_UNCACHED)
		return NULL;

	heap_lock();
	cache = find_cache();
	heap_unlock();
	if (cache)
		thread_cache = cache;
	else
		calls = 1;
	return cache;
}

static __always_inline void count_medium(struct cache *cache, size_t class, ssize_t blocks)
{
	if (class >= SMALL_CLASSES)
		cache->medium_space -= blocks * (ssize_t)bytes_of(class_size(class));
}

/* Of a bin that is not empty. */
static __always_inline size_t pop(struct cache *cache, size_t class)
{
	struct bin *bin = &cache->bins[class];
	struct chain chain = take_chain(bin);
	const size_t block = chain_pop(&chain);

	set_chain(bin, chain);
	count_medium(cache, class, -1);
	return block;
}

static __always_inline void put(struct cache *cache, size_t class, size_t block)
{
	struct bin *bin = &cache->bins[class];

	if (class < SMALL_CLASSES && bin->space <= 0) {
		struct chain full = take_chain(bin);

		if (bin->spare)
			depot_put(class, take_spare(bin));
		bin->spare = full.head;
		bin->spare_count = full.count;
	}
	bin_push(bin, block, payload_of(block));
	count_medium(cache, class, 1);
	if (unlikely(cache->medium_space < 0))
		flush_from(cache, SMALL_CLASSES);
}

void cache_put(size_t class, size_t block)
{
	struct cache *cache = own_cache() ?: make_cache();
	struct chain chain = {};

	if (cache) {
		put(cache, class, block);
	} else {
		chain_push(&chain, block);
		depot_put(class, chain);
	}
}

/* Sizes that are rarely used get few blocks. */
static struct chain order(struct bin *bin, size_t class, size_t align)
{
	const size_t bytes = MAX(bytes_of(class_size(class)), align);
	size_t count = bin->order ? 2 * bin->order : ORDER_AT_FIRST / bytes;

	count = MIN(count, MIN(BATCH, ORDER_BYTES / bytes));
	bin->order = MAX(count, 1);
	return depot_order(class, align, bin->order);
}

/*
 * A child's first call to the kernel copies the index, and most children soon
 * end or call exec.  Until then, a block of up to twice the size will do.
 */
static size_t make_do(struct cache *cache, size_t class)
{
	const size_t last = MIN(class_below(2 * class_size(class)), CLASSES - 1);

	for (; class <= last; class++) {
		struct bin *bin = &cache->bins[class];

		if (!bin->head && bin->spare)
			set_chain(bin, take_spare(bin));
		if (bin->head)
			return pop(cache, class);
	}
	return 0;
}

static noinline size_t refill(struct cache *cache, size_t class, size_t last)
{
	struct chain chain = take_spare(&cache->bins[class]);

	if (!chain.head)
		chain = depot_get(&class, last);
	if (!chain.head && link_is_inherited()) {
		const size_t block = make_do(cache, class);

		if (block)
			return block;
	}
	if (!chain.head)
		chain = order(&cache->bins[class], class, 0);
	if (!chain.head)
		return 0;
	set_chain(&cache->bins[class], chain);
	count_medium(cache, class, chain.count);
	return pop(cache, class);
}

/* Unlink one of the first few blocks of @chain that has the alignment, or return 0. */
static size_t pick_aligned(struct chain *chain, size_t align)
{
	struct chain passed = {};
	size_t block = 0;

	while (chain->head && passed.count < ALIGNED_TRIES) {
		block = chain_pop(chain);
		if (!(bytes_of(block) & (align - 1)))
			break;
		chain_push(&passed, block);
		block = 0;
	}
	while (passed.head)
		chain_push(chain, chain_pop(&passed));
	return block;
}

/* The chain at hand is tried, then the spare or one from the depot, and then the kernel. */
static noinline size_t get_aligned(struct cache *cache, size_t class, size_t align)
{
	struct bin *bin = &cache->bins[class];
	struct chain chain = take_chain(bin);
	size_t block;

	count_medium(cache, class, -(ssize_t)chain.count);
	block = pick_aligned(&chain, align);
	if (!block) {
		struct chain old = chain;

		chain = bin->spare ? take_spare(bin) : depot_get(&class, class);
		if (old.head)
			depot_put(class, old);
		block = pick_aligned(&chain, align);
	}
	if (!block) {
		if (chain.head)
			depot_put(class, chain);
		chain = order(bin, class, align);
		block = pick_aligned(&chain, align);
	}
	set_chain(bin, chain);
	count_medium(cache, class, chain.count);
	return block;
}

static noinline size_t get_uncached(size_t class, size_t align)
{
	struct chain chain = depot_get(&class, class);
	size_t block = pick_aligned(&chain, MAX(align, 1));

	if (chain.head)
		depot_put(class, chain);
	return block ?: depot_order(class, align, 1).head;
}

size_t cache_get(size_t class, size_t align)
{
	struct cache *cache = own_cache() ?: make_cache();
	const size_t last = class < SMALL_CLASSES ? class : MIN(class + BORROW, CLASSES - 1);

	if (unlikely(!cache))
		return get_uncached(class, align);
	if (align)
		return get_aligned(cache, class, align);
	for (size_t next = class; next <= last; next++)
		if (cache->bins[next].head)
			return pop(cache, next);
	return refill(cache, class, last);
}

void cache_provide_for_children(void)
{
	/* The latest child may be alive, and then a call to the kernel copies the index. */
	if (!own_cache() || link_is_inherited() || blocks_bytes > PROVIDE_BELOW)
		return;
	for (size_t bytes = 64; bytes <= BUFSIZ; bytes *= 2) {
		const size_t class = class_for(bytes);
		const size_t blocks[] = { cache_get(class, 0), cache_get(class, 0) };

		for (size_t i = 0; i < ARRAY_SIZE(blocks); i++)
			if (blocks[i])
				cache_put(class_below(marks_checked_size(blocks[i], "malloc")),
					  blocks[i]);
	}
}

struct stock cache_stock(void)
{
	struct stock stock = {};

	heap_lock();
	for (const struct cache *cache = caches; cache; cache = cache->next) {
		for (size_t class = SMALLEST; class < CLASSES; class++) {
			const volatile struct bin *bin = &cache->bins[class];
			const size_t count = bin->room - bin->space + bin->spare_count;

			stock.blocks += count;
			stock.bytes += count * bytes_of(class_size(class));
		}
	}
	heap_unlock();
	return stock;
}
