// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <stdio.h>
#include <stdlib.h>

#include "duel.h"

#define same(a, b) same_at(a, b, #a, __LINE__)

static void same_at(u64 got, u64 wanted, const char *what, int line)
{
	if (got == wanted)
		return;
	fprintf(stderr, "%s:%d: %s is %ld, not %ld\n", __FILE__, line, what, got, wanted);
	abort();
}

struct duel *duel_start(const struct hmm_config *config)
{
	struct duel *d = calloc(1, sizeof(*d));

	d->host = host_create(config);
	model_init(&d->model, config);
	return d;
}

void duel_compare(const struct duel *d)
{
	struct hmm_engine *e = &d->host->engine;
	struct hmm_block block;
	u64 cursor = 0;

	same(hmm_engine_break(e), d->model.brk);
	for (const struct model_node *node = d->model.head; node; node = node->next) {
		same(hmm_engine_walk(e, 0, &cursor, &block, 1), 1);
		same(block.start, node->span.start);
		same(block.size, node->span.size);
	}
	same(hmm_engine_walk(e, 0, &cursor, &block, 1), 0);
}

void duel_check(const struct duel *d)
{
	struct hmm_check_args args = {};

	duel_compare(d);
	same(hmm_engine_check(&d->host->engine, &args, NULL), 0);
	same(args.damaged, 0);
	same(d->host->engine.damaged, 0);
}

static bool stored(const struct duel *d)
{
	return d->host->engine.shape.stored;
}

static u8 *byte_of(const struct duel *d, u32 slot, bool last)
{
	u64 offset = model_payload(&d->model, d->blocks[slot]);

	return hmm_env_at(&d->host->env,
			  offset + (last ? model_usable(&d->model, d->blocks[slot]) - 1 : 0));
}

static void keep(struct duel *d, u32 slot, struct hmm_live block, struct span span, u16 label)
{
	same(hmm_offset_of(&d->host->engine.shape, block.start), span.start);
	same(hmm_bytes(&d->host->engine.shape, block.size), span.size);
	d->blocks[slot] = span;
	d->labels[slot] = label;
	if (!stored(d))
		return;
	same(hmm_env_use(&d->host->env, span.start, span.start + span.size), true);
	*byte_of(d, slot, false) = slot;
	*byte_of(d, slot, true) = ~slot;
}

static struct hmm_live lookup(const struct duel *d, u32 slot)
{
	const struct hmm_engine *e = &d->host->engine;
	struct hmm_live block = hmm_engine_lookup(e, model_payload(&d->model, d->blocks[slot]));

	same(hmm_bytes(&e->shape, block.size), d->blocks[slot].size);
	same(hmm_engine_label(e, block), d->labels[slot]);
	if (stored(d)) {
		same(*byte_of(d, slot, false), (u8)slot);
		same(*byte_of(d, slot, true), (u8)~slot);
	}
	return block;
}

void duel_alloc(struct duel *d, u32 slot, u64 size, u64 align, u16 label)
{
	struct span span = model_alloc(&d->model, size, align);
	struct hmm_live block = host_alloc(d->host, size, align, label);

	same(!block.size, !span.size);
	if (span.size) {
		same(model_payload(&d->model, span) % (align ?: 1), 0);
		keep(d, slot, block, span, label);
	}
}

/* With no memory to be had, which a free must not need. */
void duel_free(struct duel *d, u32 slot)
{
	struct hmm_span *release = &d->host->engine.release;
	struct hmm_live block = lookup(d, slot);

	d->host->starved = true;
	hmm_engine_free(&d->host->engine, block);
	d->host->starved = false;
	if (release->to)
		host_tidy(d->host, release->from, release->to);
	*release = (struct hmm_span){};
	same(hmm_engine_lookup(&d->host->engine, model_payload(&d->model, d->blocks[slot])).size,
	     0);
	model_free(&d->model, d->blocks[slot]);
	d->blocks[slot] = (struct span){};
}

static void duel_realloc(struct duel *d, u32 slot, u64 size)
{
	struct hmm_engine *e = &d->host->engine;
	struct hmm_live old = lookup(d, slot), new = old;
	struct span span = model_realloc(&d->model, d->blocks[slot], size);
	int err = host_resize(d->host, &new, size);

	if (err == -ENOSPC) {
		new = host_alloc(d->host, size, 0, d->labels[slot]);
		err = new.size ? 0 : -ENOMEM;
		if (!err) {
			lookup(d, slot);
			hmm_engine_free(e, old);
		}
	} else if (!err && stored(d)) {
		same(*byte_of(d, slot, false), (u8)slot);
	}
	same(err, span.size ? 0 : -ENOMEM);
	if (span.size)
		keep(d, slot, new, span, d->labels[slot]);
}

/* One block, and in the empty slots after @slot, as many more as the engine will cut with it. */
static void alloc_strip(struct duel *d, u32 slot, u64 size, u16 label)
{
	struct hmm_live block;
	ulong most = 0;

	duel_alloc(d, slot, size, 0, label);
	if (!d->blocks[slot].size)
		return;
	while (slot + most + 1 < DUEL_SLOTS && most < 40 && !d->blocks[slot + most + 1].size)
		most++;
	block = lookup(d, slot);
	for (most = hmm_engine_alloc_more(&d->host->engine, block, most, label); most; most--) {
		block.start += block.size;
		keep(d, ++slot, block, model_alloc(&d->model, size, 0), label);
	}
}

/* Join the block with those that start within @reach granules, and free it. */
static void free_strip(struct duel *d, u32 slot, ulong reach)
{
	struct hmm_engine *e = &d->host->engine;
	struct hmm_live block = lookup(d, slot);
	struct span *span = &d->blocks[slot];
	ulong joined = hmm_engine_join(e, &block, block.start + reach);

	for (; joined; joined--) {
		u32 next = 0;

		while (next < DUEL_SLOTS && d->blocks[next].start != span->start + span->size)
			next++;
		same(next < DUEL_SLOTS && span->size < hmm_bytes(&e->shape, reach), true);
		same(d->labels[next], d->labels[slot]);
		span->size += d->blocks[next].size;
		d->blocks[next] = (struct span){};
	}
	duel_free(d, slot);
}

/* On a clone, since the allocation may also succeed. */
static void starve(const struct duel *d, struct dice *dice)
{
	struct duel copy = { .host = host_clone(d->host), .model = d->model };
	struct hmm_check_args args = {};
	u64 size = roll_size(dice), align = roll_align(dice);

	copy.host->fail_in = 1 + roll(dice, 4);
	if (!host_alloc(copy.host, size, align, roll(dice, 2)).size)
		duel_compare(&copy);
	same(hmm_engine_check(&copy.host->engine, &args, NULL), 0);
	same(args.damaged, 0);
	host_destroy(copy.host);
}

static void continue_on_clone(struct duel *d)
{
	struct host *clone = host_clone(d->host);

	host_destroy(d->host);
	d->host = clone;
	for (u32 slot = 0; slot < DUEL_SLOTS; slot++)
		d->labels[slot] = 0;
}

void duel_step(struct duel *d, struct dice *dice, u32 slots)
{
	u32 slot = roll(dice, slots), choice = roll(dice, 256);

	if (choice == 255 && !roll(dice, 8)) {
		continue_on_clone(d);
	} else if (choice == 254 && !roll(dice, 4)) {
		starve(d, dice);
	} else if (choice == 253) {
		d->model.config.fit = roll_fit(dice, d->model.config.order);
		same(hmm_engine_set_fit(&d->host->engine, d->model.config.fit), 0);
	} else if (choice == 252) {
		model_trim(&d->model);
		hmm_engine_trim(&d->host->engine);
	} else if (choice == 251) {
		host_tidy(d->host, 0, ~0ULL);
	} else if (choice == 250) {
		/* As when a client touches the free space. */
		u64 offset = roll(dice, 2) ? d->model.brk : roll(dice, d->model.brk);

		if (hmm_engine_may_touch(&d->host->engine, offset))
			host_commit(d->host, offset, offset + 1);
	} else if (choice >= 234 && !stored(d) && d->blocks[slot].size) {
		free_strip(d, slot, roll(dice, choice % 2 ? 100 : 5000));
	} else if (choice >= 234 && !stored(d)) {
		alloc_strip(d, slot, roll_size(dice), choice % 4 ? 0 : choice << 8);
	} else if (!d->blocks[slot].size) {
		u64 size = roll_size(dice);

		duel_alloc(d, slot, size, roll_align(dice), choice % 16 ? 0 : choice << 8);
	} else if (choice % 4) {
		duel_free(d, slot);
	} else {
		duel_realloc(d, slot, roll_size(dice));
	}
}

/* As a client's end does: by label, upwards. */
static void free_labelled(struct duel *d, u16 label)
{
	for (ulong from = 0; from != HMM_NONE;) {
		struct hmm_live block = hmm_engine_find_label(&d->host->engine, &from, label);
		u32 slot = 0;

		if (!block.size)
			continue;
		while (d->blocks[slot].start != hmm_offset_of(&d->host->engine.shape, block.start))
			slot++;
		same(d->labels[slot], label);
		duel_free(d, slot);
	}
}

void duel_end(struct duel *d)
{
	struct hmm_engine *e = &d->host->engine;

	for (u32 slot = 0; slot < DUEL_SLOTS; slot++) {
		if (d->blocks[slot].size)
			free_labelled(d, d->labels[slot]);
		same(d->blocks[slot].size, 0);
	}
	duel_check(d);
	same(e->index.holes <= 1 || !e->index.apart, true);

	hmm_engine_trim(&d->host->engine);
	host_tidy(d->host, 0, ~0ULL);
	/* The first segment, and at most two for a footer and the sentinel. */
	same(!e->index.apart || d->host->committed <= (e->shape.footer ? 3 : stored(d)), true);
	host_destroy(d->host);
	model_destroy(&d->model);
	free(d);
}
