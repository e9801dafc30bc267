/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Playing a trace's operations on a private heap. */
#ifndef HMMCTL_PLAYER_H
#define HMMCTL_PLAYER_H

#include "break.h"
#include "report.h"
#include "shortage.h"
#include "spool.h"
#include "visits.h"

/* The most operations in one call of player_play(). */
#define PLAYER_CHUNK 256

/* What a slot holds: the request, and what the heap gave for it. */
struct slot {
	uint64_t offset;
	uint64_t size;
	uint64_t usable;
};

/**
 * struct change - what an operation has done
 * @before: the block that it took away, or zeroes
 * @after: the block that it made, or zeroes
 * @brk: the break after it, if the player follows that
 */
struct change {
	struct slot before;
	struct slot after;
	uint64_t brk;
};

/**
 * struct player - a replay in progress
 * @heap: its own
 * @config: the heap's rules
 * @format: of the heap's tags
 * @verify: fill payloads, and check them before they go
 * @count_visits: walk the list before each allocation
 * @reads_tags: the caller will read the heap's bytes
 * @keeps_search: fill in @search; this needs @reads_tags, and may change between operations
 * @follows_break: say in each change where the break is
 * @brk: for that
 * @slots: by the trace's slot numbers
 * @room: entries in @slots
 * @ops: so far
 * @failed: requests that the heap could not serve
 * @failed_line: of the first
 * @shortages: those, by their cause
 * @corrupt: payloads that @verify found changed
 * @live: bytes requested and not freed
 * @peak_live: the most of them
 * @visits: nodes that the textbook's walk would have looked at
 * @search: that walk for the latest operation
 */
struct player {
	struct hmm *heap;
	struct hmm_config config;
	struct hmm_format format;
	bool verify;
	bool count_visits;
	bool reads_tags;
	bool keeps_search;
	bool follows_break;
	struct brk brk;
	struct slot *slots;
	size_t room;
	uint64_t ops;
	uint64_t failed;
	uint64_t failed_line;
	uint64_t shortages[SHORTAGE_KINDS];
	uint64_t corrupt;
	uint64_t live;
	uint64_t peak_live;
	uint64_t visits;
	struct search search;
};

/* @player is zeroed, but for its switches.  Unless they need bytes, the heap is index-only. */
void player_start(struct player *player, const struct hmm_config *config);

/* Play @count operations, and describe each in @changes.  Many at once are much faster. */
void player_play(struct player *player, const struct spool_op *ops, size_t count,
		 struct change *changes);

/* Checks the payloads that are still live. */
void player_verify_all(struct player *player);
void player_describe(const struct player *player, struct record *record);
void player_end(struct player *player);

/* Called for each operation that has been played. */
typedef void player_watcher(void *context, const struct spool_op *op, const struct change *change);

/* Play @trace to its end, @stride operations at a time, and close it.  @each may be NULL. */
void player_run(struct player *player, struct trace *trace, size_t stride, player_watcher *each,
		void *context);

/* Add a ratio that describes the design, and so is missing if the design has failed. */
void player_ratio(const struct player *player, struct record *record, const char *key,
		  uint64_t part, uint64_t whole);

/* A message for each cause of failed requests, with @prefix.  The caller frees the text. */
char *player_failures(const struct player *player, const char *prefix);

/* Says if requests have failed or payloads changed.  Returns the exit status. */
int player_status(const struct player *player);

/* Exits if the file cannot be read, or if there is no module to replay it on. */
struct trace *trace_must_open(const char *path);

#endif /* HMMCTL_PLAYER_H */
