/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The engine and the plain list walk, side by side.  Any difference aborts. */
#ifndef HMM_DUEL_H
#define HMM_DUEL_H

#include "dice.h"
#include "host.h"
#include "model.h"

#define DUEL_SLOTS 1024

struct duel {
	struct host *host;
	struct model model;
	struct span blocks[DUEL_SLOTS];
	u16 labels[DUEL_SLOTS];
};

struct duel *duel_start(const struct hmm_config *config);
void duel_alloc(struct duel *d, u32 slot, u64 size, u64 align, u16 label);
void duel_free(struct duel *d, u32 slot);

/* The break and the list, in order. */
void duel_compare(const struct duel *d);

/* The same, and the engine's own check of its index and tags. */
void duel_check(const struct duel *d);

/* One random operation, on one of the first @slots slots. */
void duel_step(struct duel *d, struct dice *dice, u32 slots);

/* Frees everything, which must leave at most one block and little spare memory. */
void duel_end(struct duel *d);

#endif /* HMM_DUEL_H */
