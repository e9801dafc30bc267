// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A system call costs more than the allocation that it makes, so operations wait in a queue.  It
 * is sent when an operation names a block that is still in it, whose offset nobody knows yet.
 */
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "batch.h"
#include "heap.h"

/* Stands for the offset in a slot whose request is in the queue. */
#define QUEUED UINT64_MAX

/**
 * struct batch - the queue
 * @player: whose it is
 * @op: the first of the trace's operations that has not been accounted for
 * @change: where its outcome goes
 * @call: the end of @calls
 * @trims: the break is followed, and can fall
 * @calls: for the module; each operation has two at most
 */
struct batch {
	struct player *player;
	const struct spool_op *op;
	struct change *change;
	struct hmm_op *call;
	bool trims;
	struct hmm_op calls[2 * PLAYER_CHUNK];
};

static uint64_t end_of(const struct player *player, const struct slot *block)
{
	return block->offset + block->usable + player->format.footer;
}

static void queue(struct batch *batch, uint32_t code, uint64_t offset, uint64_t size)
{
	struct hmm_op *call = batch->call++;

	call->code = code;
	call->flags = 0;
	call->offset = offset;
	call->size = size;
	call->arg = 0;
}

static void send_calls(struct batch *batch)
{
	struct hmm *heap = batch->player->heap;
	struct hmm_op *first = batch->calls;
	const size_t count = batch->call - first;
	int err = 0;

	/* A batch of one costs a third more than the plain call. */
	if (count == 1 && first->code == HMM_OP_ALLOC)
		first->result.error = -hmm_alloc(heap, first->size, first->arg, 0, &first->result);
	else if (count == 1 && first->code == HMM_OP_FREE)
		err = hmm_free(heap, first->offset);
	else if (count)
		err = hmm_batch(heap, first, count);
	if (err)
		must(err, "replay");
	batch->call = first;
}

static void refuse(struct player *player, const struct spool_op *op, struct change *change,
		   int error)
{
	const struct hmm_info info = heap_info(player->heap);

	if (error != ENOMEM)
		must(-error, "replay");
	if (!player->failed++)
		player->failed_line = op->line;
	player->shortages[shortage_find(&info, op->op.size)]++;
	player->slots[op->op.slot] = change->before;
	change->before = (struct slot){};
}

static void take_block(struct batch *batch, const struct trace_op *op, struct change *change,
		       const struct hmm_result *result)
{
	struct player *player = batch->player;
	uint64_t end;

	change->after = (struct slot){ result->offset, op->size, result->size };
	player->slots[op->slot] = change->after;
	end = end_of(player, &change->after);
	if (player->follows_break && end > player->brk.at)
		brk_rise(&player->brk, &player->config, end, op->size);
	if (batch->trims)
		brk_add_block(&player->brk, end);
}

/* Send the queue, and account for the operations before @end. */
static void flush(struct batch *batch, const struct spool_op *end)
{
	struct player *player = batch->player;
	struct change *change = batch->change;
	const struct hmm_op *call = batch->calls;
	uint64_t live = player->live;

	send_calls(batch);
	for (const struct spool_op *op = batch->op; op < end; op++, change++) {
		if (change->after.offset == QUEUED) {
			while (call->code == HMM_OP_FREE)
				call++;
			change->after.offset = 0;
			if (call->result.error)
				refuse(player, op, change, call->result.error);
			else
				take_block(batch, &op->op, change, &call->result);
			call++;
		}
		change->brk = player->brk.at;
		live += change->after.size - change->before.size;
		if (live > player->peak_live)
			player->peak_live = live;
	}
	player->live = live;
	batch->op = end;
	batch->change = change;
}

/* The operation before @next has given up @block.  If that may trim, the module is asked. */
static void watch_break(struct batch *batch, const struct spool_op *next, const struct slot *block)
{
	struct player *player = batch->player;

	brk_remove_block(&player->brk, end_of(player, block));
	if (!brk_may_fall(&player->brk, &player->config))
		return;
	flush(batch, next);
	player->brk.at = heap_info(player->heap).brk;
	batch->change[-1].brk = player->brk.at;
}

/* The old block may be freed only once the request is known to have been served. */
static void resize(struct batch *batch, const struct spool_op *op, struct change *change)
{
	const struct hmm_config *config = &batch->player->config;
	const bool keeps_old = config->flags & HMM_CONFIG_NO_STORE;
	const struct slot *old = &change->before;

	/* These two are what the module's realloc would do, without its provisions for a copy. */
	if (keeps_old && config->realloc == HMM_REALLOC_MOVE && op->op.size <= old->usable) {
		change->after = (struct slot){ old->offset, op->op.size, old->usable };
		batch->player->slots[op->op.slot] = change->after;
		return;
	}
	if (keeps_old && config->realloc == HMM_REALLOC_MOVE)
		queue(batch, HMM_OP_ALLOC, 0, op->op.size);
	else
		queue(batch, HMM_OP_REALLOC, old->offset, op->op.size);
	change->after.offset = QUEUED;
	flush(batch, op + 1);
	if (!old->offset)
		return;
	if (keeps_old && old->offset != change->after.offset)
		queue(batch, HMM_OP_FREE, old->offset, 0);
	if (batch->trims)
		watch_break(batch, op + 1, old);
}

/*
 * A buddy heap cannot pad a block, and so is asked for one with room for the alignment, as a
 * library on top of it would ask.  Padding also makes the break rise by another rule.
 */
static void allocate_aligned(struct batch *batch, const struct spool_op *op, struct change *change)
{
	struct player *player = batch->player;
	const uint64_t align = MIN(1ULL << op->op.align_shift, HMM_ALIGN_MAX);
	const uint64_t own = player->config.align;

	if (player->config.merge == HMM_MERGE_BUDDY) {
		queue(batch, HMM_OP_ALLOC, 0, op->op.size + MAX(align, own) - own);
	} else {
		queue(batch, HMM_OP_ALLOC, 0, op->op.size);
		batch->call[-1].arg = MAX(align, own);
	}
	change->after.offset = QUEUED;
	flush(batch, op + 1);
	if (player->follows_break)
		change->brk = player->brk.at = heap_info(player->heap).brk;
}

static struct slot *slot_for(struct player *player, uint32_t slot)
{
	if (slot >= player->room) {
		size_t room = 2 * ((size_t)slot + 512);

		player->slots = xreallocarray(player->slots, room, sizeof(*player->slots));
		memset(player->slots + player->room, 0,
		       (room - player->room) * sizeof(struct slot));
		player->room = room;
	}
	return &player->slots[slot];
}

static void add(struct batch *batch, const struct spool_op *op, struct change *change)
{
	const uint64_t size = op->op.size;
	struct slot *slot = slot_for(batch->player, op->op.slot);

	*change = (struct change){};
	if (op->op.kind == TRACE_FREE_NULL)
		return;
	if (slot->offset == QUEUED)
		flush(batch, op);
	if (op->op.kind != TRACE_ALLOC)
		change->before = *slot;
	*slot = (struct slot){};

	if (size && change->before.offset) {
		resize(batch, op, change);
	} else if (op->op.align_shift && size) {
		allocate_aligned(batch, op, change);
	} else if (size) {
		queue(batch, HMM_OP_ALLOC, 0, size);
		slot->offset = change->after.offset = QUEUED;
		if (batch->trims && brk_may_overshoot(&batch->player->config, size))
			flush(batch, op + 1);
	} else if (change->before.offset) {
		queue(batch, HMM_OP_FREE, change->before.offset, 0);
		if (batch->trims)
			watch_break(batch, op + 1, &change->before);
	}
}

void batch_play(struct player *player, const struct spool_op *ops, size_t count,
		struct change *changes)
{
	struct batch batch;

	batch.player = player;
	batch.op = ops;
	batch.change = changes;
	batch.call = batch.calls;
	batch.trims = player->follows_break && player->config.trim_at;
	for (size_t i = 0; i < count; i++)
		add(&batch, &ops[i], &changes[i]);
	flush(&batch, ops + count);
	player->ops += count;
}
