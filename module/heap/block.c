// SPDX-License-Identifier: GPL-2.0 OR MIT
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/printk.h>

#include "block.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

bool hmm_report_news(struct hmm_heap *heap)
{
	const struct hmm_engine *e = &heap->engine;

	if (heap->reported_brk != e->index.map.brk)
		trace_hmm_break(heap->id, hmm_offset_of(&e->shape, heap->reported_brk),
				hmm_engine_break(e));
	heap->reported_brk = e->index.map.brk;
	if (heap->reported == e->damaged)
		return false;
	heap->reported = e->damaged;
	trace_hmm_damage(heap->id, e->last_damage);
	pr_warn_ratelimited("heap %llu: the tag at offset %llu had been overwritten\n", heap->id,
			    e->last_damage);
	return true;
}

/* Out of line, or its arguments are worked out even while nobody listens. */
void hmm_trace_free(const struct hmm_heap *heap, const struct hmm_owner *owner,
		    struct hmm_live block)
{
	const struct hmm_shape *s = &heap->engine.shape;

	trace_hmm_free(heap->id, owner->id, hmm_payload(s, block.start), hmm_usable(s, block.size));
}
