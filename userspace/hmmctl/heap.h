/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Opening a heap and going through it.  On an error, these say why and exit. */
#ifndef HMMCTL_HEAP_H
#define HMMCTL_HEAP_H

#include "cli.h"

#define PID_OPTION OPTION("pid", OPT_PID, "PID", "look at that process's heap, not at MyHeap")
#define HEAP_OPTION OPTION("heap", OPT_HEAP, "NAME", "look at the heap of that name")

struct hmm *myheap_open(uint32_t flags);

/* As hmm_attach(). */
struct hmm *named_heap_open(const char *name, const struct hmm_config *config, uint32_t flags);

/* The heap that --pid or --heap names, or else MyHeap; only for looking at its blocks' places. */
struct hmm *heap_open(const struct cli *cli);

struct hmm_info heap_info(const struct hmm *heap);

/* Start with { .heap, .flags }. */
struct walker {
	const struct hmm *heap;
	uint32_t flags;
	uint64_t cursor;
	int count;
	int used;
	struct hmm_block page[HMM_PAGE_MAX];
};

/* NULL at the end. */
const struct hmm_block *walker_next(struct walker *walker);

/* inspect.c: as debugfs shows it. */
void heap_print_list(const struct hmm *heap, uint32_t flags);

/* inspect.c: names the damage on @out, and returns how many tags have it. */
uint64_t heap_check(FILE *out, const struct hmm *heap);

#endif /* HMMCTL_HEAP_H */
