// SPDX-License-Identifier: GPL-2.0 OR MIT
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/printk.h>

#include "block.h"

#define CREATE_TRACE_POINTS
#include "trace.h"

void hmm_report_damage(struct hmm_heap *heap)
{
	heap->reported = heap->engine.damaged;
	trace_hmm_damage(heap->id, heap->engine.last_damage);
	pr_warn_ratelimited("heap %llu: the tag at offset %llu had been overwritten\n", heap->id,
			    heap->engine.last_damage);
}

/* Out of line, or its arguments are worked out even while nobody listens. */
void hmm_trace_free(const struct hmm_heap *heap, const struct hmm_owner *owner,
		    struct hmm_live block)
{
	const struct hmm_shape *s = &heap->engine.shape;

	trace_hmm_free(heap->id, owner->id, hmm_payload(s, block.start), hmm_usable(s, block.size));
}

void hmm_block_free(struct hmm_heap *heap, struct hmm_owner *owner, struct hmm_live block)
{
	const ulong brk = heap->engine.index.map.brk;

	hmm_block_drop(heap, owner, block);
	hmm_report(heap, brk);
}
