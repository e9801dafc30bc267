/* SPDX-License-Identifier: GPL-2.0 OR MIT */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM hmm

#if !defined(HMM_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define HMM_TRACE_H

#include <linux/tracepoint.h>

DECLARE_EVENT_CLASS(hmm_block_class,
	TP_PROTO(u64 heap, u64 owner, u64 offset, u64 size),
	TP_ARGS(heap, owner, offset, size),
	TP_STRUCT__entry(
		__field(u64, heap)
		__field(u64, owner)
		__field(u64, offset)
		__field(u64, size)
	),
	TP_fast_assign(
		__entry->heap = heap;
		__entry->owner = owner;
		__entry->offset = offset;
		__entry->size = size;
	),
	TP_printk("heap=%llu owner=%llu offset=%llu size=%llu",
		  __entry->heap, __entry->owner, __entry->offset, __entry->size)
);

/* The size is the one asked for. */
DEFINE_EVENT(hmm_block_class, hmm_alloc,
	TP_PROTO(u64 heap, u64 owner, u64 offset, u64 size),
	TP_ARGS(heap, owner, offset, size)
);

/* The size is the usable one. */
DEFINE_EVENT(hmm_block_class, hmm_free,
	TP_PROTO(u64 heap, u64 owner, u64 offset, u64 size),
	TP_ARGS(heap, owner, offset, size)
);

TRACE_EVENT(hmm_realloc,
	TP_PROTO(u64 heap, u64 owner, u64 from, u64 offset, u64 size),
	TP_ARGS(heap, owner, from, offset, size),
	TP_STRUCT__entry(
		__field(u64, heap)
		__field(u64, owner)
		__field(u64, from)
		__field(u64, offset)
		__field(u64, size)
	),
	TP_fast_assign(
		__entry->heap = heap;
		__entry->owner = owner;
		__entry->from = from;
		__entry->offset = offset;
		__entry->size = size;
	),
	TP_printk("heap=%llu owner=%llu from=%llu offset=%llu size=%llu",
		  __entry->heap, __entry->owner, __entry->from, __entry->offset, __entry->size)
);

TRACE_EVENT(hmm_break,
	TP_PROTO(u64 heap, u64 from, u64 to),
	TP_ARGS(heap, from, to),
	TP_STRUCT__entry(
		__field(u64, heap)
		__field(u64, from)
		__field(u64, to)
	),
	TP_fast_assign(
		__entry->heap = heap;
		__entry->from = from;
		__entry->to = to;
	),
	TP_printk("heap=%llu from=%llu to=%llu", __entry->heap, __entry->from, __entry->to)
);

TRACE_EVENT(hmm_damage,
	TP_PROTO(u64 heap, u64 offset),
	TP_ARGS(heap, offset),
	TP_STRUCT__entry(
		__field(u64, heap)
		__field(u64, offset)
	),
	TP_fast_assign(
		__entry->heap = heap;
		__entry->offset = offset;
	),
	TP_printk("heap=%llu offset=%llu", __entry->heap, __entry->offset)
);

DECLARE_EVENT_CLASS(hmm_message_class,
	TP_PROTO(u64 heap, u64 from, u64 to, u64 offset, u64 length, u64 tag),
	TP_ARGS(heap, from, to, offset, length, tag),
	TP_STRUCT__entry(
		__field(u64, heap)
		__field(u64, from)
		__field(u64, to)
		__field(u64, offset)
		__field(u64, length)
		__field(u64, tag)
	),
	TP_fast_assign(
		__entry->heap = heap;
		__entry->from = from;
		__entry->to = to;
		__entry->offset = offset;
		__entry->length = length;
		__entry->tag = tag;
	),
	TP_printk("heap=%llu from=%llu to=%llu offset=%llu length=%llu tag=%llu", __entry->heap,
		  __entry->from, __entry->to, __entry->offset, __entry->length, __entry->tag)
);

/* A message has been sent or published into one inbox. */
DEFINE_EVENT(hmm_message_class, hmm_send,
	TP_PROTO(u64 heap, u64 from, u64 to, u64 offset, u64 length, u64 tag),
	TP_ARGS(heap, from, to, offset, length, tag)
);

/* A published message has skipped one. */
DEFINE_EVENT(hmm_message_class, hmm_lose,
	TP_PROTO(u64 heap, u64 from, u64 to, u64 offset, u64 length, u64 tag),
	TP_ARGS(heap, from, to, offset, length, tag)
);

/* A message has left one. */
DEFINE_EVENT(hmm_message_class, hmm_receive,
	TP_PROTO(u64 heap, u64 from, u64 to, u64 offset, u64 length, u64 tag),
	TP_ARGS(heap, from, to, offset, length, tag)
);

#endif /* HMM_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
