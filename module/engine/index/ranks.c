// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "ranks.h"
#include "map.h"

#define in_list(rb)	rb_entry(rb, struct hmm_ranked_node, by_rank)
#define in_heap(rb)	rb_entry(rb, struct hmm_ranked_node, by_start)

static bool ranks_before(struct rb_node *a, const struct rb_node *b)
{
	return in_list(a)->node.rank < in_list(b)->node.rank;
}

static bool starts_before(struct rb_node *a, const struct rb_node *b)
{
	return in_heap(a)->start < in_heap(b)->start;
}

/* Ranks count down in LIFO order, so that the latest block comes first, and up in FIFO order. */
void hmm_ranks_push(struct hmm_ranks *ranks, struct hmm_node *node, ulong start)
{
	struct hmm_ranked_node *new = hmm_ranked_node(node);

	ranks->pushed++;
	node->rank = ranks->at_back ? ranks->pushed : ~ranks->pushed;
	new->start = start;
	rb_add(&new->by_rank, &ranks->by_rank, ranks_before);
	rb_add(&new->by_start, &ranks->by_start, starts_before);
}

void hmm_ranks_remove(struct hmm_ranks *ranks, struct hmm_node *node)
{
	rb_erase(&hmm_ranked_node(node)->by_rank, &ranks->by_rank);
	rb_erase(&hmm_ranked_node(node)->by_start, &ranks->by_start);
}

void hmm_ranks_replace(struct hmm_ranks *ranks, struct hmm_node *from, struct hmm_node *to)
{
	struct hmm_ranked_node *old = hmm_ranked_node(from), *new = hmm_ranked_node(to);

	rb_replace_node(&old->by_rank, &new->by_rank, &ranks->by_rank);
	rb_replace_node(&old->by_start, &new->by_start, &ranks->by_start);
}

struct hmm_node *hmm_ranks_lookup(const struct hmm_ranks *ranks, ulong start)
{
	struct rb_node *rb = ranks->by_start.rb_node;

	while (rb && in_heap(rb)->start != start)
		rb = in_heap(rb)->start < start ? rb->rb_right : rb->rb_left;
	return rb ? &in_heap(rb)->node : NULL;
}

/* The first block of the list that has at least @rank. */
struct hmm_node *hmm_ranks_from(const struct hmm_ranks *ranks, u64 rank)
{
	struct rb_node *rb = ranks->by_rank.rb_node;
	struct hmm_node *found = NULL;

	while (rb) {
		if (in_list(rb)->node.rank >= rank) {
			found = &in_list(rb)->node;
			rb = rb->rb_left;
		} else {
			rb = rb->rb_right;
		}
	}
	return found;
}

static ulong start_of(const struct rb_node *rb)
{
	return rb ? in_list(rb)->start : HMM_NONE;
}

ulong hmm_ranks_prev(struct hmm_node *node)
{
	return start_of(rb_prev(&hmm_ranked_node(node)->by_rank));
}

ulong hmm_ranks_next(struct hmm_node *node)
{
	return start_of(rb_next(&hmm_ranked_node(node)->by_rank));
}

ulong hmm_ranks_first(const struct hmm_ranks *ranks)
{
	return start_of(rb_first(&ranks->by_rank));
}

ulong hmm_ranks_last(const struct hmm_ranks *ranks)
{
	return start_of(rb_last(&ranks->by_rank));
}
