// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "blocks.h"
#include "depot.h"
#include "pages.h"
#include "policy.h"

/* The first block of a chain in the depot also leads to the next chain of its class. */
struct head {
	struct link link;
	uint32_t next_chain;
	uint16_t count;
	uint16_t seal;
};

static uint32_t chains[CLASSES];
static struct stock stock;

static uint16_t seal_of(const struct head *head, uint32_t block)
{
	return (head->next_chain + block + (head->count << 20) + 1) * SEAL >> 16;
}

static struct chain pop_chain(size_t class)
{
	struct chain chain = { .head = chains[class] };
	const struct head *head = payload_of(chain.head);

	if (unlikely(head->seal != seal_of(head, chain.head))) {
		chain_broken(chain.head);
		chains[class] = 0;
		return (struct chain){};
	}
	chains[class] = head->next_chain;
	chain.count = head->count;
	stock.blocks -= chain.count;
	stock.bytes -= chain.count * bytes_of(class_size(class));
	return chain;
}

struct chain depot_get(size_t *class, size_t last)
{
	struct chain chain = {};

	heap_lock();
	for (size_t next = *class; next <= last; next++) {
		if (chains[next]) {
			chain = pop_chain(next);
			*class = next;
			break;
		}
	}
	heap_unlock();
	return chain;
}

static void push_chain(size_t class, struct chain chain)
{
	struct head *head = payload_of(chain.head);

	head->next_chain = chains[class];
	head->count = chain.count;
	head->seal = seal_of(head, chain.head);
	chains[class] = chain.head;
	stock.blocks += chain.count;
	stock.bytes += chain.count * bytes_of(class_size(class));
}

size_t depot_get_one(size_t class, size_t align)
{
	const size_t last = class_last(class);
	size_t block = 0;

	heap_lock();
	for (; !block && class <= last; class++) {
		struct chain chain = chains[class] ? pop_chain(class) : (struct chain){};

		block = chain_pick(&chain, align);
		if (chain.head)
			push_chain(class, chain);
	}
	heap_unlock();
	return block;
}

void depot_add(size_t class, struct chain chain)
{
	heap_lock();
	push_chain(class, chain);
	heap_unlock();
}

void depot_empty(void)
{
	heap_lock();
	for (size_t class = 0; stock.blocks && class < CLASSES; class++) {
		while (chains[class]) {
			for (struct chain chain = pop_chain(class); chain.head;)
				blocks_put(chain_pop(&chain));
		}
	}
	stock = (struct stock){};
	blocks_flush();
	heap_unlock();
}

static noinline void give_back_excess(size_t allowance)
{
	size_t bytes = 0;

	if (stock.bytes > allowance) {
		bytes = stock.bytes;
		depot_empty();
	}
	if (pages.idle > allowance) {
		bytes = MAX(bytes, pages.idle);
		pages_release_idle();
	}
	policy_gave(bytes);
}

static __always_inline void settle(void)
{
	const size_t allowance = policy_allowance(pages.used - stock.bytes);

	if (unlikely(MAX(stock.bytes, pages.idle) > allowance))
		give_back_excess(allowance);
}

void depot_settle(void)
{
	heap_lock();
	settle();
	heap_unlock();
}

void depot_put(size_t class, struct chain chain)
{
	heap_lock();
	push_chain(class, chain);
	settle();
	heap_unlock();
}

struct stock depot_stock(void)
{
	struct stock copy;

	heap_lock();
	copy = stock;
	heap_unlock();
	return copy;
}
