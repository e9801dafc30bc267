// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "blocks.h"
#include "cache.h"

/* In a full chain of a small class, and in all medium bins: under 1 MiB for a thread. */
#define CHAIN_BYTES	(4 * KiB)
#define MEDIUM_ROOM	(256 * KiB)

/* In the first order for a class.  Each later one is twice the last, up to a bound. */
#define ORDER_AT_FIRST	256
#define ORDER_SMALL	(4 * CHAIN_BYTES)
#define ORDER_MEDIUM	(MEDIUM_ROOM / 2)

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

void cache_init(struct cache *cache)
{
	for (size_t class = SMALLEST; class < SMALL_CLASSES; class++) {
		cache->bins[class].room = MIN(BATCH, CHAIN_BYTES / bytes_of(class));
		cache->bins[class].space = cache->bins[class].room;
	}
	cache->medium_space = MEDIUM_ROOM;
}

static void flush_from(struct cache *cache, size_t first)
{
	heap_lock();
	for (size_t class = first; class < THREAD_CLASSES; class++) {
		struct bin *bin = &cache->bins[class];

		if (bin->spare)
			depot_add(class, take_spare(bin));
		if (bin->head)
			depot_add(class, take_chain(bin));
		bin->order = 0;
	}
	cache->medium_space = MEDIUM_ROOM;
	heap_unlock();
}

void cache_flush(struct cache *cache)
{
	flush_from(cache, 0);
}

static __always_inline void note_activity(struct cache *cache)
{
	atomic_store_explicit(&cache->active, true, memory_order_relaxed);
}

static __always_inline void count_medium(struct cache *cache, size_t class, ssize_t blocks)
{
	if (class >= SMALL_CLASSES)
		cache->medium_space -= blocks * (ssize_t)bytes_of(class_size(class));
}

static __always_inline size_t pick(struct cache *cache, size_t class, size_t align)
{
	struct bin *bin = &cache->bins[class];
	struct chain chain = take_chain(bin);
	const size_t block = chain_pick(&chain, align);

	set_chain(bin, chain);
	count_medium(cache, class, block ? -1 : 0);
	return block;
}

/* What the bin had before goes to the depot. */
static void replace(struct cache *cache, size_t class, struct chain chain)
{
	const struct chain old = take_chain(&cache->bins[class]);

	set_chain(&cache->bins[class], chain);
	count_medium(cache, class, (ssize_t)chain.count - old.count);
	if (old.head)
		depot_put(class, old);
}

static __always_inline void bound_medium(struct cache *cache)
{
	if (unlikely(cache->medium_space < 0)) {
		flush_from(cache, SMALL_CLASSES);
		depot_settle();
	}
}

size_t cache_get(struct cache *cache, size_t class, size_t align)
{
	const size_t last = MIN(class_last(class), THREAD_CLASSES - 1);
	struct chain chain;
	size_t block;

	note_activity(cache);
	for (size_t next = class; next <= last; next++) {
		block = cache->bins[next].head ? pick(cache, next, align) : 0;
		if (block)
			return block;
	}
	chain = cache->bins[class].spare ? take_spare(&cache->bins[class]) : depot_get(&class, last);
	if (!chain.head)
		return 0;
	replace(cache, class, chain);
	block = pick(cache, class, align);
	bound_medium(cache);
	return block;
}

size_t cache_order(struct cache *cache, size_t class, size_t align)
{
	const size_t bytes = MAX(bytes_of(class_size(class)), align);
	struct bin *bin = &cache->bins[class];
	const size_t count = bin->order ? 2 * bin->order : ORDER_AT_FIRST / bytes;
	const size_t most = (class < SMALL_CLASSES ? ORDER_SMALL : ORDER_MEDIUM) / bytes;

	bin->order = MAX(MIN(count, MIN(BATCH, most)), 1);
	return bin->order;
}

void cache_fill(struct cache *cache, size_t class, const uint32_t *blocks, size_t count)
{
	struct chain chain = {};

	while (count--) {
		chain_push(&chain, blocks[count]);
		if (chain.count == cache->bins[class].room && count) {
			depot_add(class, chain);
			chain = (struct chain){};
		}
	}
	replace(cache, class, chain);
	bound_medium(cache);
}

void cache_put(struct cache *cache, size_t class, size_t block)
{
	struct bin *bin = &cache->bins[class];

	note_activity(cache);
	if (class < SMALL_CLASSES && bin->space <= 0) {
		const struct chain full = take_chain(bin);

		if (bin->spare)
			depot_put(class, take_spare(bin));
		bin->spare = full.head;
		bin->spare_count = full.count;
		bin->order = 0;
	}
	bin_push(bin, block, payload_of(block));
	count_medium(cache, class, 1);
	bound_medium(cache);
}

struct stock cache_stock(const struct cache *cache)
{
	struct stock stock = {};

	for (size_t class = SMALLEST; class < THREAD_CLASSES; class++) {
		const volatile struct bin *bin = &cache->bins[class];
		const int count = bin->room - bin->space + bin->spare_count;

		if (count > 0) {
			stock.blocks += count;
			stock.bytes += count * bytes_of(class_size(class));
		}
	}
	return stock;
}
