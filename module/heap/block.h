/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Who holds which block, and who may name it.  The caller holds the heap's lock. */
#ifndef HMM_BLOCK_H
#define HMM_BLOCK_H

#include "client.h"
#include "trace.h"

/*
 * A block, or a strip of them, that a call is still working on with the lock dropped: it
 * is being cleared or copied, or its caller is being told of it.  No other call can name it.
 */
struct hmm_busy {
	struct rb_node node;
	struct hmm_live block;
};

static inline int hmm_busy_compare(const void *start, const struct rb_node *node)
{
	const struct hmm_live busy = rb_entry(node, struct hmm_busy, node)->block;
	const ulong at = *(const ulong *)start;

	return at < busy.start ? -1 : at >= busy.start + busy.size;
}

static inline bool hmm_busy_less(struct rb_node *a, const struct rb_node *b)
{
	return hmm_busy_compare(&rb_entry(a, struct hmm_busy, node)->block.start, b) < 0;
}

/* These two do nothing for HMM_NO_BLOCK. */
static inline void hmm_busy_begin(struct hmm_heap *heap, struct hmm_busy *busy,
				  struct hmm_live block)
{
	busy->block = block;
	if (block.size)
		rb_add(&busy->node, &heap->busy, hmm_busy_less);
}

static inline void hmm_busy_end(struct hmm_heap *heap, struct hmm_busy *busy)
{
	if (busy->block.size)
		rb_erase(&busy->node, &heap->busy);
}

static inline bool hmm_is_busy(const struct hmm_heap *heap, ulong start)
{
	return rb_find(&start, &heap->busy, hmm_busy_compare);
}

static __always_inline void hmm_owner_add(struct hmm_owner *owner, struct hmm_live block)
{
	owner->blocks++;
	owner->size += block.size;
	hmm_quota_add(owner->quota, block.size);
}

static __always_inline void hmm_owner_sub(struct hmm_owner *owner, struct hmm_live block)
{
	owner->blocks--;
	owner->size -= block.size;
	hmm_quota_add(owner->quota, -block.size);
}

/* Find a block that @client may change: its own or a persistent one.  -EBUSY for a message's. */
static __always_inline int hmm_find(struct hmm_client *client, u64 offset, struct hmm_live *block,
				    struct hmm_owner **owner)
{
	struct hmm_heap *heap = client->heap;
	u16 label;

	*block = hmm_engine_lookup(&heap->engine, offset);
	if (unlikely(!block->size))
		return -EINVAL;
	if (unlikely(!RB_EMPTY_ROOT(&heap->busy)) && hmm_is_busy(heap, block->start))
		return -EINVAL;
	label = hmm_engine_label(&heap->engine, *block);
	*owner = &client->owner;
	if (likely(label == client->owner.label))
		return 0;
	if (label != HMM_LABEL_NOBODY)
		return label == HMM_LABEL_SHARED ? -EBUSY : -EPERM;
	*owner = &heap->nobody;
	return 0;
}

bool hmm_report_news(struct hmm_heap *heap);
void hmm_trace_free(const struct hmm_heap *heap, const struct hmm_owner *owner,
		    struct hmm_live block);

/* Ends every change.  True if it met damage. */
static __always_inline bool hmm_report(struct hmm_heap *heap)
{
	const struct hmm_engine *e = &heap->engine;

	hmm_assert_locked(&heap->lock);
	if (likely(heap->reported == e->damaged && heap->reported_brk == e->index.map.brk))
		return false;
	return hmm_report_news(heap);
}

static __always_inline void hmm_block_free(struct hmm_heap *heap, struct hmm_owner *owner,
					   struct hmm_live block)
{
	if (trace_hmm_free_enabled())
		hmm_trace_free(heap, owner, block);
	hmm_owner_sub(owner, block);
	heap->frees++;
	hmm_engine_free(&heap->engine, block);
}

#endif /* HMM_BLOCK_H */
