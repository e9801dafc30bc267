/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What the textbook's search of the list would look at. */
#ifndef HMMCTL_VISITS_H
#define HMMCTL_VISITS_H

#include "cli.h"

#define SEARCH_KEPT 48

/**
 * struct search - the nodes that are visited to place one request
 * @count: how many
 * @nodes: the offsets of their headers, in order; of too many, the first ones and the last
 */
struct search {
	uint64_t count;
	uint64_t nodes[SEARCH_KEPT];
};

/* Search for @request as the heap is now.  Unless @wants_nodes, only the count may be right. */
void search_list(const struct hmm *heap, uint64_t request, bool wants_nodes, struct search *search);

/* The bytes of a block for @request; UINT64_MAX if that is beyond the heap's limit. */
uint64_t block_need(const struct hmm_info *info, uint64_t request);

/* The header or link at @offset of a heap's mapping. */
uint64_t load_tag(const void *base, const struct hmm_format *format, uint64_t offset);

#endif /* HMMCTL_VISITS_H */
