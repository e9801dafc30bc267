// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * hmm-trial replays a trace on whatever malloc it has been given, and checks every answer.  It
 * makes no call of its own to that malloc, so all that the allocator does is due to the trace.
 */
#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "blocks.h"
#include "own.h"
#include "resident.h"

#define OPS_PER_READ	1024

/* A misplaced tag lands within this many bytes of a neighbour's edge. */
#define EDGE		32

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
	payload = malloc(size);
	trial->phase = TRIAL_PAYLOAD;
	return payload;
}

static void call_free(const struct trial_block *block)
{
	const uint64_t address = block->address;

	trial->size = block->size;
	blocks_remove(block);
	resident_look();
	trial->phase = TRIAL_FREE;
	free((void *)(uintptr_t)address);
	trial->phase = TRIAL_PAYLOAD;
	check_neighbours(address);
}

/* These two return the new block, or NULL if the allocator has refused. */
static const struct trial_block *allocate(const struct trial_block *old, uint64_t size)
{
	const struct trial_block *block;
	void *payload = call_malloc(size);

	if (!payload)
		return NULL;
	block = accept(payload, trial->ops, 0);
	if (old)
		call_free(old);
	return block;
}

static const struct trial_block *reallocate(const struct trial_block *old, uint64_t size)
{
	const uint64_t kept = MIN(old->size, size), address = old->address;
	const struct trial_block *block;
	void *payload;

	resident_before_copy(kept);
	trial->phase = TRIAL_REALLOC;
	payload = realloc((void *)(uintptr_t)address, size);
	trial->phase = TRIAL_PAYLOAD;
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
	uint64_t old_size = 0;

	if (op->kind == TRACE_ALLOC)
		*slot = NULL;
	if (*slot) {
		old_size = (*slot)->size;
		check_contents(*slot, 0, old_size, FAULT_OVERWRITTEN);
	}

	if (op->size && *slot && !trial->lacks_realloc)
		block = reallocate(*slot, op->size);
	else if (op->size)
		block = allocate(*slot, op->size);
	else if (*slot)
		call_free(*slot);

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

static bool is_from_libc(void *function)
{
	Dl_info libc, other;

	return dladdr(gnu_get_libc_version, &libc) && dladdr(function, &other) &&
	       libc.dli_fbase == other.dli_fbase;
}

/* This runs before the allocator's constructors, so the memory that they touch is counted. */
static void prepare(void)
{
	own_start();
	/* A buffer would come from malloc, so a printf inside malloc would never end. */
	setvbuf(stdout, NULL, _IONBF, 0);
	if (trial->preloaded && is_from_libc(malloc))
		own_stop(FAULT_NO_MALLOC);
	if (trial->preloaded && is_from_libc(free))
		own_stop(FAULT_NO_FREE);
	trial->lacks_realloc = trial->preloaded && is_from_libc(realloc);

	slots = own_memory(trial->slots * sizeof(*slots));
	ops = own_memory(OPS_PER_READ * sizeof(*ops));
	/* Without realloc, the new block comes before the old one goes. */
	blocks_start(trial->most_blocks + 1);
	resident_start();
}

static void (*const early)(void) __attribute__((section(".preinit_array"), used)) = prepare;

int main(void)
{
	trial->phase = TRIAL_PAYLOAD;
	while (trial->ops < trial->total_ops) {
		const struct spool_op *next = next_op();

		trial->line = next->line;
		trial->size = next->op.size;
		trial->ops++;
		if (next->op.kind != TRACE_FREE_NULL)
			play(&next->op);
	}
	check_all();
	resident_count();
	own_stop(FAULT_NONE);
}
