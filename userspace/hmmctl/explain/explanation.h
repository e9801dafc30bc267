/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What a full recording says of its memory.  It is read twice: once to choose the
 * moment, and then up to that moment.  Errors and warnings go to standard error.
 */
#ifndef HMMCTL_EXPLAIN_EXPLANATION_H
#define HMMCTL_EXPLAIN_EXPLANATION_H

#include "history.h"
#include "sites.h"
#include "trace/reader.h"

/**
 * struct explanation - of one process
 * @history: of the whole run
 * @kind: of the chosen moment
 * @moment: that one
 * @unfreed: the sites of the blocks that are left at the end
 * @reader: of the first reading, whose recording has the names
 * @ledger: at the moment; this and the rest come from the second reading
 * @heap_pages: the resident pages of the heap
 * @sites: of the blocks at the moment
 * @program: that was running, or NULL
 * @allocator: its library, or NULL
 */
struct explanation {
	struct history history;
	enum moment_kind kind;
	struct moment moment;
	struct sites unfreed;
	struct reader reader;
	struct ledger ledger;
	uint64_t heap_pages;
	struct sites sites;
	char *program, *allocator;
};

/* The first reading.  It takes over @in, and calls it @name.  NULL on an error. */
struct explanation *explanation_begin(FILE *in, const char *name, struct moment_choice choice);

/* The second, of the same text.  False on an error. */
bool explanation_finish(struct explanation *explanation, FILE *in);

void explanation_free(struct explanation *explanation);

#endif /* HMMCTL_EXPLAIN_EXPLANATION_H */
