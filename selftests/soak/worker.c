// SPDX-License-Identifier: GPL-2.0 OR MIT
/* One client of the soak test.  Every payload is filled with a byte, and checked before it goes. */
#include <pthread.h>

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

/* It is answered in its own block, or with a tag, or given back. */
static void do_job(struct worker *w, struct slot *slot, const struct hmm_message *job)
{
	const uint64_t how = roll(&w->dice, 3);

	verify(w, slot->offset, slot->size, slot->byte);
	if (how && granted(w->board, hmm_reply(w->heap, job, how == 1 ? job->offset : 0,
					       how == 1 ? job->length : 0, job->tag)))
		*slot = (struct slot){};
	else
		release(w, slot);
}

static void get_block(struct worker *w, struct slot *slot)
{
	const uint32_t flags = roll(&w->dice, 2) ? HMM_ALLOC_ZERO : 0;
	struct hmm_message m;
	const int kind = hmm_next(w->heap, 0, roll(&w->dice, 8) == 0, &m);
	struct hmm_result r;

	if (granted(w->board, kind)) {
		*slot = (struct slot){ m.offset, m.length, m.tag };
		w->board->messages++;
		w->board->answers += kind == HMM_MESSAGE_ANSWER || kind == HMM_MESSAGE_FAILED;
		w->board->notices += kind == HMM_MESSAGE_ENDED;
		if (kind == HMM_MESSAGE_JOB)
			do_job(w, slot, &m);
	} else if (granted(w->board,
			   hmm_alloc(w->heap, any_size(w), roll_align(&w->dice), flags, &r))) {
		if (flags)
			verify(w, r.offset, r.size, 0);
		fill(w, slot, &r);
	}
}

static void resize(struct worker *w, struct slot *slot)
{
	struct hmm_result r;

	if (!granted(w->board, hmm_realloc(w->heap, slot->offset, any_size(w), HMM_ALLOC_ZERO, &r)))
		return;
	verify(w, r.offset, r.size < slot->size ? r.size : slot->size, slot->byte);
	if (r.size > slot->size)
		verify(w, r.offset + slot->size, r.size - slot->size, 0);
	fill(w, slot, &r);
}

static void pass_on(struct worker *w, struct slot *slot)
{
	const uint64_t way = roll(&w->dice, 3), other = w->board->ids[roll(&w->dice, WORKERS)];
	struct hmm_post_args post = {
		.offset = slot->offset, .length = slot->size, .tag = slot->byte,
		.client = !way ? other : way == 1 ? HMM_TO_WORKER : HMM_TO_SUBSCRIBERS,
		.flags = way == 2 ? roll(&w->dice, 6) & (HMM_PUBLISH_ALL | HMM_PUBLISH_RETAIN) : 0,
		.timeout_ns = roll(&w->dice, 4) ? 0 : 1000000,
		.next_size = roll(&w->dice, 2) ? 0 : any_size(w),
	};
	const bool held = !roll(&w->dice, 4) && granted(w->board, hmm_hold(w->heap, slot->offset));
	const bool sent = granted(w->board, hmm_post(w->heap, &post));

	if (held) {
		verify(w, slot->offset, slot->size, slot->byte);
		require(!hmm_free(w->heap, slot->offset));
	}
	if (sent)
		*slot = (struct slot){};
	if (post.next.offset)
		fill(w, slot, &post.next);
	if (other != hmm_id(w->heap) && !roll(&w->dice, 4))
		granted(w->board, hmm_watch(w->heap, other));
}

static void set_inbox(struct worker *w)
{
	const uint32_t flags = HMM_INBOX_SUBSCRIBED | HMM_INBOX_LATEST | HMM_INBOX_SERVES;

	granted(w->board, hmm_set_inbox(w->heap, 1 + roll(&w->dice, 8), roll(&w->dice, 16) & flags));
}

/* The calls that concern the whole heap, and a look at memory that may be free. */
static void stir(struct worker *w, const struct slot *slot)
{
	struct hmm *copy;
	uint64_t damaged;

	switch (roll(&w->dice, 10)) {
	case 0:
		granted(w->board, hmm_trim(w->heap, NULL));
		break;
	case 1:
		require(!granted(w->board, hmm_check(w->heap, 0, NULL, 0, &damaged)) || !damaged);
		break;
	case 2:
		granted(w->board, hmm_set_fit(w->heap, roll_fit(&w->dice, HMM_ORDER_LIFO)));
		break;
	case 3:
		if (!roll(&w->dice, 4) && granted(w->board, hmm_clone(w->heap, &copy))) {
			require(all_bytes(hmm_ptr(copy, slot->offset), slot->byte, slot->size));
			hmm_close(copy);
		}
		break;
	case 4:
		set_inbox(w);
		break;
	case 5:
		granted(w->board, hmm_keep(w->heap, roll(&w->dice, 4 * MiB)));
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

static void *step_for_ever(void *worker)
{
	for (;;)
		step(worker);
	return NULL;
}

/* Some clients have a second thread, with blocks of its own. */
void work(struct board *board, int index, const char *name, uint64_t seed)
{
	struct worker w = { .board = board, .dice.seed = seed << 32 }, second;
	const uint64_t quota = roll(&w.dice, 4) ? 0 : 2 * MiB;
	pthread_t thread;

	while (!granted(board, hmm_attach(name, NULL, HMM_FILE_EXISTING, quota, &w.heap)))
		usleep(10000);
	set_inbox(&w);
	board->ids[index] = hmm_id(w.heap);
	second = w;
	second.dice.seed++;
	if (!roll(&w.dice, 3))
		pthread_create(&thread, NULL, step_for_ever, &second);
	step_for_ever(&w);
}
