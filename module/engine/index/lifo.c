// SPDX-License-Identifier: GPL-2.0 OR MIT
#include "lifo.h"
#include "map.h"

#define in_list(rb)	rb_entry(rb, struct hmm_lifo_node, by_rank)
#define in_heap(rb)	rb_entry(rb, struct hmm_lifo_node, by_start)

static bool ranks_before(struct rb_node *a, const struct rb_node *b)
{
	return in_list(a)->node.rank < in_list(b)->node.rank;
}

static bool starts_before(struct rb_node *a, const struct rb_node *b)
{
	return in_heap(a)->start < in_heap(b)->start;
}

/* Ranks count down, so the latest block comes first. */
void hmm_lifo_push(struct hmm_lifo *lifo, struct hmm_node *node, ulong start)
{
	struct hmm_lifo_node *new = hmm_lifo_node(node);

	node->rank = ~++lifo->pushed;
	new->start = start;
	rb_add(&new->by_rank, &lifo->by_rank, ranks_before);
	rb_add(&new->by_start, &lifo->by_start, starts_before);
}

void hmm_lifo_remove(struct hmm_lifo *lifo, struct hmm_node *node)
{
	rb_erase(&hmm_lifo_node(node)->by_rank, &lifo->by_rank);
	rb_erase(&hmm_lifo_node(node)->by_start, &lifo->by_start);
}

void hmm_lifo_replace(struct hmm_lifo *lifo, struct hmm_node *from, struct hmm_node *to)
{
	struct hmm_lifo_node *old = hmm_lifo_node(from), *new = hmm_lifo_node(to);

	rb_replace_node(&old->by_rank, &new->by_rank, &lifo->by_rank);
	rb_replace_node(&old->by_start, &new->by_start, &lifo->by_start);
}

struct hmm_node *hmm_lifo_lookup(const struct hmm_lifo *lifo, ulong start)
{
	struct rb_node *rb = lifo->by_start.rb_node;

	while (rb && in_heap(rb)->start != start)
		rb = in_heap(rb)->start < start ? rb->rb_right : rb->rb_left;
	return rb ? &in_heap(rb)->node : NULL;
}

/* The first block of the list that has at least @rank. */
struct hmm_node *hmm_lifo_from(const struct hmm_lifo *lifo, u64 rank)
{
	struct rb_node *rb = lifo->by_rank.rb_node;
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

ulong hmm_lifo_prev(struct hmm_node *node)
{
	return start_of(rb_prev(&hmm_lifo_node(node)->by_rank));
}

ulong hmm_lifo_next(struct hmm_node *node)
{
	return start_of(rb_next(&hmm_lifo_node(node)->by_rank));
}

ulong hmm_lifo_first(const struct hmm_lifo *lifo)
{
	return start_of(rb_first(&lifo->by_rank));
}

ulong hmm_lifo_last(const struct hmm_lifo *lifo)
{
	return start_of(rb_last(&lifo->by_rank));
}
