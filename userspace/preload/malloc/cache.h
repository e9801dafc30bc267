/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Each thread's cache of freed blocks, which the kernel counts as live. */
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
 * @order: how many blocks the kernel was last asked for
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
 * struct cache - stands outside the heap, and passes from thread to thread
 * @bins: by class
 * @medium_space: bytes that the medium bins may still take
 * @next: of all caches
 * @next_idle: of those that no thread has
 */
struct cache {
	struct bin bins[CLASSES];
	ssize_t medium_space;
	struct cache *next;
	struct cache *next_idle;
};

#pragma GCC visibility push(hidden)

/* While the thread has no cache, one that is both empty and full. */
extern __thread struct cache *thread_cache;

/* Before any other call here.  False if caches cannot be had. */
bool cache_start(void);

/* A block of @class or a little more, or 0.  @align is 0 or in bytes. */
size_t cache_get(size_t class, size_t align);

void cache_put(size_t class, size_t block);

/* Have a few blocks of the usual sizes at hand, so that children may never need the kernel. */
void cache_provide_for_children(void);

/* Move this thread's blocks to the depot. */
void cache_flush(void);

/* What all threads have cached, as nearly as can be told while they run. */
struct stock cache_stock(void);

#pragma GCC visibility pop

/* The bin for small blocks of @bytes, without the division and multiplication that cancel. */
static __always_inline struct bin *small_bin(size_t bytes)
{
	_Static_assert(sizeof(struct bin) == HMM_MALLOC_ALIGN, "a bin for each granule");
	return (struct bin *)((char *)thread_cache->bins + bytes);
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
	const struct link *link;

	*block = bin->head;
	if (unlikely(!*block))
		return false;
	link = payload_of(*block);
	if (unlikely(!link_is_sealed(link, *block)))
		return false;
	bin->head = link->next;
	bin->space++;
	return true;
}

#endif /* HMM_MALLOC_CACHE_H */
