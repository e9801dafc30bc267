// SPDX-License-Identifier: GPL-2.0 OR MIT
/* One client of the soak test.  Every payload is filled with a byte, and checked before it goes. */
#include "soak.h"

#define SLOTS 32

struct slot {
	uint64_t offset;
	uint64_t size;
	uint8_t byte;
};

struct worker {
	struct board *board;
	struct hmm *heap;
	struct dice dice;
	struct slot slots[SLOTS];
};

/* Whether the call has succeeded.  It may fail only for a reason that the test brings about. */
static bool granted(struct worker *w, int ret)
{
	w->board->calls++;
	w->board->refused += ret == -ENOMEM;
	errno = -ret;
	require(ret >= 0 || ret == -ENOMEM || ret == -EDQUOT || ret == -EAGAIN || ret == -ESRCH ||
		ret == -EBUSY || ret == -ETIMEDOUT);
	return ret >= 0;
}

static void verify(struct worker *w, uint64_t offset, uint64_t size, uint8_t byte)
{
	require(all_bytes(hmm_ptr(w->heap, offset), byte, size));
	w->board->payloads++;
	w->board->bytes += size;
}

static uint64_t any_size(struct worker *w)
{
	uint64_t kind = roll(&w->dice, 100);

	if (kind == 99)
		return 1 + roll(&w->dice, 6 * MiB);
	return 1 + roll(&w->dice, kind < 70 ? 500 : kind < 90 ? 20000 : 600000);
}

static void fill(struct worker *w, struct slot *slot, const struct hmm_result *r)
{
	*slot = (struct slot){ r->offset, r->size, 1 + roll(&w->dice, 255) };
	memset(hmm_ptr(w->heap, slot->offset), slot->byte, slot->size);
}

static void release(struct worker *w, struct slot *slot)
{
	w->board->calls++;
	require(!hmm_free(w->heap, slot->offset));
	*slot = (struct slot){};
}

static void get_block(struct worker *w, struct slot *slot)
{
	const uint32_t flags = roll(&w->dice, 2) ? HMM_ALLOC_ZERO : 0;
	struct hmm_message m;
	struct hmm_result r;

	if (granted(w, hmm_receive(w->heap, roll(&w->dice, 8) == 0, &m))) {
		*slot = (struct slot){ m.offset, m.length, m.tag };
		w->board->messages++;
	} else if (granted(w, hmm_alloc(w->heap, any_size(w), roll_align(&w->dice), flags, &r))) {
		if (flags)
			verify(w, r.offset, r.size, 0);
		fill(w, slot, &r);
	}
}

static void resize(struct worker *w, struct slot *slot)
{
	struct hmm_result r;

	if (!granted(w, hmm_realloc(w->heap, slot->offset, any_size(w), HMM_ALLOC_ZERO, &r)))
		return;
	verify(w, r.offset, r.size < slot->size ? r.size : slot->size, slot->byte);
	if (r.size > slot->size)
		verify(w, r.offset + slot->size, r.size - slot->size, 0);
	fill(w, slot, &r);
}

static void pass_on(struct worker *w, struct slot *slot)
{
	const uint64_t to = w->board->ids[roll(&w->dice, WORKERS)];
	int ret;

	if (roll(&w->dice, 2))
		ret = hmm_send(w->heap, to, slot->offset, slot->size, slot->byte);
	else
		ret = hmm_publish(w->heap, slot->offset, slot->size, slot->byte, roll(&w->dice, 2));
	if (granted(w, ret))
		*slot = (struct slot){};
}

/* The calls that concern the whole heap, and a look at memory that may be free. */
static void stir(struct worker *w, const struct slot *slot)
{
	struct hmm *copy;
	uint64_t damaged;

	switch (roll(&w->dice, 8)) {
	case 0:
		granted(w, hmm_trim(w->heap, NULL));
		break;
	case 1:
		require(!granted(w, hmm_check(w->heap, 0, NULL, 0, &damaged)) || !damaged);
		break;
	case 2:
		granted(w, hmm_set_fit(w->heap, roll_fit(&w->dice, HMM_ORDER_LIFO)));
		break;
	case 3:
		if (!roll(&w->dice, 4) && granted(w, hmm_clone(w->heap, &copy))) {
			require(all_bytes(hmm_ptr(copy, slot->offset), slot->byte, slot->size));
			hmm_close(copy);
		}
		break;
	default:
		touch(hmm_ptr(w->heap, 1 + roll(&w->dice, info_of(w->heap).brk)), false);
	}
}

static void step(struct worker *w)
{
	struct slot *slot = &w->slots[roll(&w->dice, SLOTS)];
	const uint64_t choice = roll(&w->dice, 100);

	if (!slot->offset) {
		get_block(w, slot);
		return;
	}
	verify(w, slot->offset, slot->size, slot->byte);
	if (choice < 50)
		release(w, slot);
	else if (choice < 72)
		resize(w, slot);
	else if (choice < 96)
		pass_on(w, slot);
	else
		stir(w, slot);
}

void work(struct board *board, int index, const char *name, uint64_t seed)
{
	struct worker w = { .board = board, .dice.seed = seed << 32 };
	const uint64_t quota = roll(&w.dice, 4) ? 0 : 2 * MiB;

	while (!granted(&w, hmm_attach(name, NULL, HMM_FILE_EXISTING, quota, &w.heap)))
		usleep(10000);
	require(!hmm_set_inbox(w.heap, 1 + roll(&w.dice, 8), roll(&w.dice, 2)));
	board->ids[index] = hmm_id(w.heap);
	for (;;)
		step(&w);
}
