// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A trip through the kernel costs several times what glibc takes, so a program
 * that frees and allocates in waves should get its own blocks back.  But cached
 * blocks never merge, and they hold memory.  Two rules decide how many stay.
 *
 * Room is earned.  The depot starts small, and gives everything back when it
 * overflows.  It grows by what the program then orders again, so a program that
 * frees its data for good returns the memory.  Blocks that lie scattered among
 * held ones cost much to give back and return no page, so those wait for the rest.
 *
 * The peak is guarded.  When a new block would take the heap well past the most
 * that the program has held, the depot gives blocks back first.
 */
#include "blocks.h"
#include "depot.h"
#include "marks.h"
#include "pages.h"
#include "sweep.h"

#define ROOM_AT_FIRST	MiB
#define ROOM_MAX	(64 * MiB)

/* After an overflow, and until the next order, only enough to fill a batch is kept. */
#define ROOM_SHEDDING	(64 * KiB)

/* Blocks are scattered if their strips average fewer bytes than this. */
#define STRIP_WORTHWHILE KiB

/* Scattered blocks stay until they are this many times the rest, or pass ROOM_MAX. */
#define SCATTERED_TIMES	15

/* How far past the peak the heap may go: this, and a share of the peak. */
#define PEAK_SLACK	(1280 * KiB)
#define PEAK_SHARE	12

#define LARGE_SLOTS	8

/* The first block of a chain in the depot also leads to the next chain of its class. */
struct head {
	struct link link;
	uint32_t next_chain;
	uint16_t count;
	uint16_t seal;
};

static uint32_t chains[CLASSES];
static struct stock classed;
static size_t room = ROOM_AT_FIRST;

/* Bytes that overflowed, and have not been ordered again. */
static size_t shed;
static bool shedding;

/* The blocks of the latest overflow lay scattered among others, and no order has come since. */
static bool scattered;

/* The most bytes that have been outside the depot. */
static size_t peak;

/* The oldest first. */
static struct {
	size_t block;
	size_t size;
} slots[LARGE_SLOTS];
static struct stock large;

/* The largest block that is kept, in bytes, and the latest that was too large. */
static size_t keep_bytes = 256 * KiB, last_released;
static bool thresholds_fixed, lazy;

static size_t cached_bytes(void)
{
	return classed.bytes + large.bytes;
}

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
	classed.blocks -= chain.count;
	classed.bytes -= chain.count * bytes_of(class_size(class));
	return chain;
}

/* Returns how many strips the blocks have made. */
static size_t give_back_classes(void)
{
	for (size_t class = 0; class < CLASSES; class++)
		while (chains[class])
			sweep_add(pop_chain(class));
	classed = (struct stock){};
	return sweep();
}

static size_t take_slot(size_t i)
{
	const size_t block = slots[i].block;

	large.bytes -= bytes_of(slots[i].size);
	for (large.blocks--; i < large.blocks; i++)
		slots[i] = slots[i + 1];
	return block;
}

static void give_back_oldest(void)
{
	const size_t size = marks_checked_size(slots[0].block, "free");

	blocks_put(take_slot(0), size, false);
}

static bool give_back_all(void)
{
	if (!classed.blocks && !large.blocks)
		return false;
	while (large.blocks)
		give_back_oldest();
	give_back_classes();
	return true;
}

/* The largest blocks go first, as they free the most bytes for each trip through the kernel. */
static void give_back_some(size_t bytes)
{
	const size_t goal = cached_bytes() - MIN(bytes, cached_bytes());

	while (large.blocks && cached_bytes() > goal)
		give_back_oldest();
	for (size_t class = CLASSES; class--;)
		while (chains[class] && cached_bytes() > goal)
			sweep_add(pop_chain(class));
	sweep();
}

/*
 * The kernel is about to be asked for @bytes more.  A few blocks are enough for
 * as long as it can use their places.  If it has needed new memory instead, they
 * lie scattered among the others, and only all together can merge.
 */
static void guard_peak(size_t bytes)
{
	const size_t cached = cached_bytes(), total = blocks_bytes + bytes;
	const size_t held = MAX(peak, total - cached);
	const size_t ceiling = held + held / PEAK_SHARE + PEAK_SLACK;
	static size_t mapped_before;

	if (total <= ceiling)
		return;
	if (pages.peak_mapped > mapped_before)
		give_back_all();
	else
		give_back_some(total - ceiling + PEAK_SLACK / 8);
	mapped_before = pages.peak_mapped;
}

static void note_peak(void)
{
	peak = MAX(peak, blocks_bytes - cached_bytes());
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

static bool overflows(void)
{
	if (classed.bytes <= (shedding ? ROOM_SHEDDING : room))
		return false;
	return !scattered ||
	       classed.bytes > MIN(SCATTERED_TIMES * (blocks_bytes - cached_bytes()), ROOM_MAX);
}

void depot_put(size_t class, struct chain chain)
{
	struct head *head = payload_of(chain.head);

	heap_lock();
	note_peak();
	head->next_chain = chains[class];
	head->count = chain.count;
	head->seal = seal_of(head, chain.head);
	chains[class] = chain.head;
	classed.blocks += chain.count;
	classed.bytes += chain.count * bytes_of(class_size(class));
	if (unlikely(overflows())) {
		const size_t bytes = classed.bytes;

		shed += bytes;
		shedding = true;
		scattered = give_back_classes() * STRIP_WORTHWHILE > bytes;
	}
	heap_unlock();
}

struct chain depot_order(size_t class, size_t align, size_t count)
{
	const size_t size = class_size(class), bytes = count * bytes_of(size);
	struct chain chain = {};
	uint32_t blocks[BATCH];
	size_t again;

	heap_lock();
	again = MIN(shed, bytes);
	shed -= again;
	room = MIN(room + again + again / 4, ROOM_MAX);
	shedding = false;
	scattered = false;
	guard_peak(bytes);
	count = blocks_get(usable_of(size), align, blocks, count, NULL);
	heap_unlock();

	while (count--)
		chain_push(&chain, blocks[count]);
	return chain;
}

/* The newest kept block that is not much too large. */
static size_t find_large(size_t size, size_t align)
{
	for (size_t i = large.blocks; i--;) {
		if (slots[i].size < size || slots[i].size > size + size / 8)
			continue;
		if (!align || !(bytes_of(slots[i].block) & (align - 1)))
			return take_slot(i);
	}
	return 0;
}

/* A program that asks again for what it has just given back will go on doing so. */
static void learn_size(size_t request)
{
	if (thresholds_fixed || request > last_released || request < last_released / 2)
		return;
	keep_bytes = MAX(keep_bytes, last_released);
	pages.idle_floor = 2 * keep_bytes;
}

size_t depot_get_single(size_t request, size_t align, size_t *unclean)
{
	uint32_t block;

	heap_lock();
	block = find_large(placed_size(request), align);
	if (!block) {
		learn_size(request);
		guard_peak(request);
		blocks_get(request, align, &block, 1, unclean);
	} else if (unclean) {
		*unclean = request;
	}
	heap_unlock();
	return block;
}

static void keep_large(size_t block, size_t size)
{
	if (large.blocks == LARGE_SLOTS || large.bytes + bytes_of(size) > 2 * keep_bytes) {
		do
			give_back_oldest();
		while (large.bytes + bytes_of(size) > 2 * keep_bytes);
		blocks_flush();
	}
	slots[large.blocks].block = block;
	slots[large.blocks++].size = size;
	large.bytes += bytes_of(size);
}

void depot_put_single(size_t block, size_t size)
{
	const size_t bytes = bytes_of(size);
	bool too_large;

	heap_lock();
	note_peak();
	too_large = bytes > keep_bytes;
	if (heap.caching && !too_large) {
		keep_large(block, size);
	} else {
		if (too_large && bytes <= KEEP_MAX_BYTES + 4 * KiB)
			last_released = bytes;
		blocks_put(block, size, too_large && !lazy);
		blocks_flush();
	}
	heap_unlock();
}

void depot_move(size_t block, size_t size, size_t from, size_t to, void *target)
{
	heap_lock();
	pages_move(from, to, target);
	blocks_put(block, size, true);
	blocks_flush();
	heap_unlock();
}

ssize_t depot_resize(size_t block, size_t size, size_t request, size_t align)
{
	ssize_t ret;

	heap_lock();
	if (request > bytes_of(size))
		guard_peak(request - bytes_of(size));
	ret = blocks_resize(block, size, request, align);
	heap_unlock();
	return ret;
}

bool depot_empty(void)
{
	bool any;

	heap_lock();
	any = give_back_all();
	room = ROOM_AT_FIRST;
	shed = 0;
	scattered = false;
	heap_unlock();
	return any;
}

struct stock depot_stock(void)
{
	struct stock stock;

	heap_lock();
	stock = (struct stock){ classed.blocks + large.blocks, cached_bytes() };
	heap_unlock();
	return stock;
}

void depot_keep_up_to(size_t bytes)
{
	keep_bytes = bytes;
}

void depot_release_lazily(void)
{
	lazy = true;
}

void depot_fix_thresholds(void)
{
	thresholds_fixed = true;
}
