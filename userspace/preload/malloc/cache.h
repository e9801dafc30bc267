/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A thread's cache of freed blocks, which the kernel counts as live. */
#ifndef HMM_MALLOC_CACHE_H
#define HMM_MALLOC_CACHE_H

#include "depot.h"

/**
 * struct bin - a thread's blocks of one class
 * @head: of their chain, or 0
 * @space: @room less their number, which may be negative
 * @spare: a full chain that was set aside, so that a bin which fills and empties
 *	by turns needs no lock
 * @spare_count: its blocks
 * @room: how many blocks make a full chain; 0 in a medium class, where only all
 *	bins together have a bound
 * @order: how many blocks the kernel was last asked for, since the bin last overflowed
 */
struct bin {
	uint32_t head;
	int32_t space;
	uint32_t spare;
	uint16_t spare_count;
	uint8_t room;
	uint8_t order;
};

/**
 * struct cache - used without a lock, between cache_enter() and cache_leave()
 * @bins: by class
 * @medium_space: bytes that the medium bins may still take
 * @busy: its thread is between those two
 * @closed: its thread must keep out, as another may be emptying it
 * @active: its thread has had to fill or empty a bin since this was last cleared
 */
struct cache {
	struct bin bins[THREAD_CLASSES];
	ssize_t medium_space;
	atomic_bool busy;
	atomic_bool closed;
	atomic_bool active;
};

#pragma GCC visibility push(hidden)

void cache_init(struct cache *cache);

/* A block of @class or a little more, from here or the depot; or 0.  @align is 0 or in bytes. */
size_t cache_get(struct cache *cache, size_t class, size_t align);

/* How many blocks to ask the kernel for, now that cache_get() has found none. */
size_t cache_order(struct cache *cache, size_t class, size_t align);

/* Keep the new blocks of an order, to be used from the first on. */
void cache_fill(struct cache *cache, size_t class, const uint32_t *blocks, size_t count);

void cache_put(struct cache *cache, size_t class, size_t block);

/* Move every block to the depot, as depot_add() does. */
void cache_flush(struct cache *cache);

/* As nearly as can be told while its thread runs. */
struct stock cache_stock(const struct cache *cache);

#pragma GCC visibility pop

static __always_inline void cache_leave(struct cache *cache)
{
	atomic_store_explicit(&cache->busy, false, memory_order_release);
}

/* The barrier that this needs between its store and its load is paid for by whoever closes it. */
static __always_inline bool cache_enter(struct cache *cache)
{
	atomic_store_explicit(&cache->busy, true, memory_order_relaxed);
	atomic_signal_fence(memory_order_seq_cst);
	if (unlikely(atomic_load_explicit(&cache->closed, memory_order_acquire))) {
		cache_leave(cache);
		return false;
	}
	return true;
}

/* The bin for small blocks of @bytes, without the division and multiplication that cancel. */
static __always_inline struct bin *small_bin(struct cache *cache, size_t bytes)
{
	_Static_assert(sizeof(struct bin) == HMM_MALLOC_ALIGN, "a bin for each granule");
	return (struct bin *)((char *)cache->bins + bytes);
}

/* For a bin that has space. */
static __always_inline void bin_push(struct bin *bin, size_t block, void *payload)
{
	link_write(payload, block, bin->head);
	bin->head = block;
	bin->space--;
}

/* False if the bin is empty, or its first link is broken. */
static __always_inline bool bin_pop(struct bin *bin, size_t *block)
{
	struct link *link;

	*block = bin->head;
	if (unlikely(!*block))
		return false;
	link = payload_of(*block);
	if (unlikely(!link_is_sealed(link, *block)))
		return false;
	bin->head = link->next;
	bin->space++;
	link_unseal(link);
	return true;
}

#endif /* HMM_MALLOC_CACHE_H */
