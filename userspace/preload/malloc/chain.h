/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Cached blocks are sorted into classes by size, and linked through their own
 * first bytes.  A program may write to a block that it has freed, so each link
 * carries a seal, and one whose seal is broken is never followed.  A block that
 * leaves its chain loses its seal, so it cannot be taken twice.
 */
#ifndef HMM_MALLOC_CHAIN_H
#define HMM_MALLOC_CHAIN_H

#include "heap.h"

/*
 * A small class is one size, up to 1 KiB of payload.  Then come 16 medium classes
 * for each doubling, up to 128 KiB, and as many that only the depot has, up to
 * 32 MiB.  Each of those holds a round number of bytes and the tags.
 */
#define SMALL_CLASSES	66
#define THREAD_CLASSES	(SMALL_CLASSES + 7 * 16)
#define CLASSES		(THREAD_CLASSES + 8 * 16)

/* The largest requests that are small, and medium, whatever the layout. */
#define SMALL_BYTES	((SMALL_CLASSES - 1) * HMM_MALLOC_ALIGN - 8)
#define MEDIUM_BYTES	(128 * KiB + 8)

/* A request that is not small may be served from this many classes above its own. */
#define BORROW		3

/* How far down a chain an aligned block is looked for. */
#define ALIGNED_TRIES	8

static __always_inline bool has_class(size_t size)
{
	return size <= 32 * MiB / HMM_MALLOC_ALIGN + 1;
}

/* The highest class that a block of @size can serve. */
static __always_inline size_t class_below(size_t size)
{
	unsigned int doublings;

	if (size < SMALL_CLASSES)
		return size;
	doublings = 63 - __builtin_clzll(size - 1) - 6;
	return SMALL_CLASSES - 1 + 16 * doublings + ((size - 1) >> (doublings + 2)) - 16;
}

/* The lowest class whose blocks have at least @size. */
static __always_inline size_t class_above(size_t size)
{
	return size < SMALL_CLASSES ? size : class_below(size - 1) + 1;
}

static __always_inline size_t class_size(size_t class)
{
	const size_t step = class - (SMALL_CLASSES - 1);

	return class < SMALL_CLASSES ? class : ((16 + step % 16) << (step / 16 + 2)) + 1;
}

/* The highest class that may serve a request for @class. */
static __always_inline size_t class_last(size_t class)
{
	return class < SMALL_CLASSES ? class : MIN(class + BORROW, CLASSES - 1);
}

/* Where blocks for @request are cached.  A buddy heap has only one size in each class. */
static __always_inline size_t class_for(size_t request)
{
	return unlikely(heap.buddy) ? class_below(placed_size(request)) :
				      class_above(size_for(request));
}

/* Blocks of one class; an empty chain has head 0. */
struct chain {
	uint32_t head;
	uint32_t count;
};

struct link {
	uint32_t next;
	uint32_t seal;
};

/* A factor, so that no simple change to both words of a link keeps its seal. */
#define SEAL 0x65c396e1U

static __always_inline void link_write(struct link *link, uint32_t block, uint32_t next)
{
	/* Volatile, or the compiler spends more on joining the two stores. */
	*(volatile uint32_t *)&link->next = next;
	link->seal = (block + next) * SEAL;
}

static __always_inline bool link_is_sealed(const struct link *link, uint32_t block)
{
	return link->seal == (block + link->next) * SEAL;
}

static __always_inline void link_unseal(struct link *link)
{
	*link = (struct link){};
}

/* It and the blocks that came after it stay live for good. */
static inline void chain_broken(size_t block)
{
	misuse("the block at %p was written to after it had been freed", payload_of(block));
}

static __always_inline void chain_push(struct chain *chain, uint32_t block)
{
	link_write(payload_of(block), block, chain->head);
	chain->head = block;
	chain->count++;
}

/* Of a chain that is not empty.  Returns 0 if it is broken, and then it is empty. */
static __always_inline size_t chain_pop(struct chain *chain)
{
	const uint32_t block = chain->head;
	struct link *link = payload_of(block);

	if (unlikely(!link_is_sealed(link, block))) {
		chain_broken(block);
		*chain = (struct chain){};
		return 0;
	}
	chain->head = link->next;
	chain->count = link->next ? chain->count - 1 : 0;
	link_unseal(link);
	return block;
}

/* Unlink one of the first few blocks that has the alignment, which may be 0; or return 0. */
static __always_inline size_t chain_pick(struct chain *chain, size_t align)
{
	struct chain passed = {};
	size_t block = 0;

	while (chain->head && passed.count < ALIGNED_TRIES) {
		block = chain_pop(chain);
		if (!align || !(bytes_of(block) & (align - 1)))
			break;
		chain_push(&passed, block);
		block = 0;
	}
	while (passed.head) {
		const size_t back = chain_pop(&passed);

		if (back)
			chain_push(chain, back);
	}
	return block;
}

#endif /* HMM_MALLOC_CHAIN_H */
