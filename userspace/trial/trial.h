/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * What hmmctl shares with hmm-trial, the program that replays a trace on a real allocator.
 *
 * hmmctl starts it with the allocator preloaded and with two files open.  One holds the trace,
 * as in struct spool.  The other holds a struct trial, which both map, so that hmmctl knows
 * where the replay stood even if the allocator crashes or never returns.
 */
#ifndef HMM_TRIAL_H
#define HMM_TRIAL_H

#include <stdbool.h>

#include "replay/spool.h"

#define TRIAL_TRACE_FD	3
#define TRIAL_STATE_FD	4

enum trial_phase {
	TRIAL_LOADING,
	TRIAL_MALLOC,
	TRIAL_REALLOC,
	TRIAL_REALLOC_NULL,
	TRIAL_FREE,
	TRIAL_FREE_NULL,
	TRIAL_PAYLOAD,	/* between calls: writing or checking payloads */
	TRIAL_ENDED,
};

enum trial_fault {
	FAULT_NONE,
	FAULT_NO_MALLOC,
	FAULT_NO_FREE,
	FAULT_MISALIGNED,
	FAULT_OVERLAP,
	FAULT_NOT_COPIED,
	FAULT_OVERWRITTEN,
	FAULT_NO_START,	/* this and the next two are found only by the driver for course work */
	FAULT_OUTSIDE,
	FAULT_READ_PAST,
	FAULT_OURS,	/* hmm-trial could not do its own work, and has said why */
};

/**
 * struct trial_block - a block that the allocator has handed out
 * @address: of the payload
 * @size: bytes asked for
 * @line: the trace's line that asked
 */
struct trial_block {
	uint64_t address;
	uint64_t size;
	uint64_t line;
};

/**
 * struct trial - a replay on a real allocator
 * @total_ops: in: the trace's length
 * @most_blocks: in: the most blocks that are live at once
 * @slots: in: one more than the highest slot
 * @turns: in: how many follow the operations
 * @threads: in: the most that are alive at once
 * @sample: in: the number of the one at which to count @retained
 * @align: in: what the address of a block of at least that size must be a multiple of
 * @preloaded: in: the allocator is not the C library's own
 * @lacks_realloc: it has no realloc, so malloc, a copy and free stand in
 * @has_aligned: it has been given the alignments
 * @has_threads: and the threads
 * @has_retained: @retained has been counted
 * @phase: enum trial_phase
 * @fault: enum trial_fault; the replay stops at the first
 * @ops: operations begun
 * @line: of the latest
 * @size: the bytes that it asks for, or frees
 * @failed: requests that were answered with NULL
 * @failed_line: of the first
 * @peak_live: the most bytes that were requested and not freed
 * @resident: the most bytes of memory that the allocator had, in whole pages
 * @retained: the bytes that it had at @sample
 * @asked_align: by the latest operation, if it has been passed on; or 0
 * @block: the latest block that the allocator returned
 * @victim: the live block that @block overlaps, that has changed, or that realloc read past
 * @detail: the alignment that @block lacks, or the first byte of @victim that has changed
 */
struct trial {
	uint64_t total_ops;
	uint64_t most_blocks;
	uint64_t slots;
	uint64_t turns;
	uint64_t threads;
	uint64_t sample;
	uint64_t align;
	bool preloaded;
	bool lacks_realloc;
	bool has_aligned;
	bool has_threads;
	bool has_retained;
	volatile uint32_t phase;
	uint32_t fault;
	volatile uint64_t ops;
	volatile uint64_t line;
	volatile uint64_t size;
	uint64_t failed;
	uint64_t failed_line;
	uint64_t peak_live;
	uint64_t resident;
	uint64_t retained;
	uint64_t asked_align;
	struct trial_block block;
	struct trial_block victim;
	uint64_t detail;
};

#endif /* HMM_TRIAL_H */
