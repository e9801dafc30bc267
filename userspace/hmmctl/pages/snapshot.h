/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* All blocks of a heap at one moment, as the module reports them. */
#ifndef HMMCTL_SNAPSHOT_H
#define HMMCTL_SNAPSHOT_H

#include "replay/player.h"

/**
 * struct seen - a block
 * @block: the module's record
 * @header: the tag that stands in the heap
 * @footer: likewise, if the layout has one
 */
struct seen {
	struct hmm_block block;
	uint64_t header;
	uint64_t footer;
};

/**
 * struct snapshot - a heap; all zeroes before it is first taken
 * @blocks: by address
 * @count: how many
 * @room: entries in @blocks
 * @info: the rest of the heap's state
 */
struct snapshot {
	struct seen *blocks;
	size_t count;
	size_t room;
	struct hmm_info info;
};

void snapshot_take(struct snapshot *snapshot, const struct player *player);

/* Whether @snapshot has a block just like @seen.  Ask by rising address, with *@cursor from 0. */
bool snapshot_has(const struct snapshot *snapshot, size_t *cursor, const struct seen *seen);

#endif /* HMMCTL_SNAPSHOT_H */
