// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "blocks.h"
#include "own.h"
#include "play.h"
#include "resident.h"

#define OPS_PER_READ	1024

/* A misplaced tag lands within this many bytes of a neighbour's edge. */
#define EDGE		32

static const struct subject *subject;
static const struct trial_block **slots;
static struct spool_op *ops;
static uint64_t live;

static void check_contents(const struct trial_block *block, uint64_t from, uint64_t to,
			   enum trial_fault fault)
{
	const uint64_t changed = block_compare(block, from, to);

	if (changed == to)
		return;
	trial->victim = *block;
	trial->detail = changed;
	own_stop(fault);
}

/* Checking the edges next to @address at once blames the call that did the harm. */
static void check_neighbours(uint64_t address)
{
	const struct trial_block *around[2];

	blocks_around(address, around);
	if (around[0])
		check_contents(around[0], around[0]->size - MIN(around[0]->size, EDGE),
			       around[0]->size, FAULT_OVERWRITTEN);
	if (around[1])
		check_contents(around[1], 0, MIN(around[1]->size, EDGE), FAULT_OVERWRITTEN);
}

static void check_all(void)
{
	const struct trial_block *around[2];

	for (blocks_around(0, around); around[1]; blocks_around(around[1]->address + 1, around))
		check_contents(around[1], 0, around[1]->size, FAULT_OVERWRITTEN);
}

static void check_place(const struct trial_block *block)
{
	const struct trial_block *around[2];
	uint64_t align = trial->align;

	/* A block need not be aligned for a type that it is too small to hold. */
	while (align > block->size)
		align /= 2;
	align = MAX(align, trial->asked_align);
	if (block->address % align) {
		trial->detail = align;
		own_stop(FAULT_MISALIGNED);
	}

	blocks_around(block->address, around);
	if (around[0] && block->address - around[0]->address < around[0]->size)
		trial->victim = *around[0];
	else if (around[1] && around[1]->address - block->address < block->size)
		trial->victim = *around[1];
	else
		return;
	own_stop(FAULT_OVERLAP);
}

/* Take in what the allocator has returned, whose first @kept bytes it should have copied. */
static const struct trial_block *accept(void *payload, uint64_t seed, uint64_t kept)
{
	const struct trial_block *block;

	trial->block = (struct trial_block){ (uintptr_t)payload, trial->size, trial->line };
	check_place(&trial->block);
	check_neighbours(trial->block.address);
	block = blocks_add(&trial->block, seed);
	check_contents(block, 0, kept, FAULT_NOT_COPIED);
	block_fill(block, kept);
	return block;
}

static void *call_malloc(uint64_t size)
{
	void *payload;

	resident_look();
	trial->phase = TRIAL_MALLOC;
	if (!trial->asked_align)
		payload = subject->malloc(size);
	else if (subject->posix_memalign(&payload, MAX(trial->asked_align, sizeof(void *)), size))
		payload = NULL;
	trial->phase = TRIAL_PAYLOAD;
	return payload;
}

static void *call_realloc(uint64_t address, uint64_t size)
{
	void *payload;

	trial->phase = address ? TRIAL_REALLOC : TRIAL_REALLOC_NULL;
	payload = subject->realloc((void *)(uintptr_t)address, size);
	trial->phase = TRIAL_PAYLOAD;
	return payload;
}

static void call_free(void *payload, uint64_t size)
{
	trial->size = size;
	resident_look();
	trial->phase = payload ? TRIAL_FREE : TRIAL_FREE_NULL;
	subject->free(payload);
	trial->phase = TRIAL_PAYLOAD;
}

/* What a realloc to 0 bytes returns may be the old block, which is gone, and so is left alone. */
static void release(const struct trial_block *block, bool by_realloc)
{
	const uint64_t address = block->address, size = block->size;

	blocks_remove(block);
	if (by_realloc) {
		resident_look();
		call_realloc(address, 0);
	} else {
		call_free((void *)(uintptr_t)address, size);
	}
	check_neighbours(address);
}

/* A request of 0 bytes may be answered with NULL, or with a block that can be freed. */
static void request_nothing(void)
{
	void *payload = call_malloc(0);

	if (payload)
		call_free(payload, 0);
}

/* These two return the new block, or NULL if the allocator has refused. */
static const struct trial_block *allocate(const struct trial_block *old, uint64_t size,
					  bool by_realloc)
{
	void *payload = by_realloc ? call_realloc(0, size) : call_malloc(size);
	const struct trial_block *block;

	if (!payload)
		return NULL;
	block = accept(payload, trial->ops, 0);
	if (old)
		release(old, false);
	return block;
}

static const struct trial_block *reallocate(const struct trial_block *old, uint64_t size)
{
	const uint64_t kept = MIN(old->size, size), address = old->address;
	const struct trial_block *block;
	void *payload;

	resident_before_copy(kept);
	payload = call_realloc(address, size);
	if (!payload)
		return NULL;
	if ((uintptr_t)payload != address)
		resident_after_copy(kept);
	block = accept(payload, blocks_remove(old), kept);
	check_neighbours(address);
	return block;
}

/* As on hmm's heaps, a size of 0 frees, and a request that fails leaves the old block. */
static void play(const struct trace_op *op)
{
	const struct trial_block **slot = &slots[op->slot], *block = NULL;
	const bool by_realloc = op->kind == TRACE_REALLOC && !trial->lacks_realloc;
	uint64_t old_size = 0;

	if (op->kind == TRACE_ALLOC)
		*slot = NULL;
	if (*slot) {
		old_size = (*slot)->size;
		check_contents(*slot, 0, old_size, FAULT_OVERWRITTEN);
	}

	if (op->size && *slot && by_realloc)
		block = reallocate(*slot, op->size);
	else if (op->size)
		block = allocate(*slot, op->size, by_realloc);
	else if (*slot)
		release(*slot, by_realloc);
	else if (op->kind == TRACE_ALLOC)
		request_nothing();

	if (op->size && !block) {
		if (!trial->failed++)
			trial->failed_line = trial->line;
		return;
	}
	*slot = block;
	live += op->size - old_size;
	trial->peak_live = MAX(trial->peak_live, live);
}

static const struct spool_op *next_op(void)
{
	const uint64_t done = trial->ops;
	const ssize_t size = MIN(trial->total_ops - done, OPS_PER_READ) * sizeof(*ops);

	if (done % OPS_PER_READ == 0 &&
	    pread(TRIAL_TRACE_FD, ops, size, done * sizeof(*ops)) != size)
		own_fail("read the trace");
	return &ops[done % OPS_PER_READ];
}

void play_prepare(void)
{
	/* A buffer would come from malloc, so a printf inside malloc would never end. */
	setvbuf(stdout, NULL, _IONBF, 0);
	slots = own_memory(trial->slots * sizeof(*slots));
	ops = own_memory(OPS_PER_READ * sizeof(*ops));
	/* Without realloc, the new block comes before the old one goes. */
	blocks_start(trial->most_blocks + 1);
}

void play_until(const struct subject *allocator, uint64_t end)
{
	subject = allocator;
	trial->phase = TRIAL_PAYLOAD;
	while (trial->ops < end) {
		const struct spool_op *next = next_op();

		trial->line = next->line;
		trial->size = next->op.size;
		trial->asked_align = 0;
		if (next->op.align_shift && subject->posix_memalign)
			trial->asked_align = 1ULL << next->op.align_shift;
		trial->ops++;
		if (next->op.kind == TRACE_FREE_NULL)
			call_free(NULL, 0);
		else
			play(&next->op);
	}
}

void play_trace(const struct subject *allocator)
{
	play_until(allocator, trial->total_ops);
	check_all();
}

void play_rewind(void)
{
	const struct trial_block *around[2];

	for (blocks_around(0, around); around[1]; blocks_around(0, around))
		blocks_remove(around[1]);
	memset(slots, 0, trial->slots * sizeof(*slots));
	live = 0;
	trial->ops = 0;
	trial->line = 0;
}
