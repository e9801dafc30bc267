// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <string.h>

#include "heap.h"
#include "snapshot.h"

void snapshot_take(struct snapshot *snapshot, const struct player *player)
{
	struct walker walker = { .heap = player->heap, .flags = HMM_WALK_ALL };
	const struct hmm_format *format = &player->format;
	const void *base = hmm_base(player->heap);
	const struct hmm_block *block;

	snapshot->info = heap_info(player->heap);
	snapshot->count = 0;
	while ((block = walker_next(&walker))) {
		const uint64_t end = block->start + block->size;
		struct seen seen = { .block = *block };

		seen.header = load_tag(base, format, block->start);
		if (format->footer)
			seen.footer = load_tag(base, format, end - format->footer);
		if (snapshot->count == snapshot->room) {
			snapshot->room = 2 * snapshot->room + 64;
			snapshot->blocks = xreallocarray(snapshot->blocks, snapshot->room,
							 sizeof(seen));
		}
		snapshot->blocks[snapshot->count++] = seen;
	}
}

bool snapshot_has(const struct snapshot *snapshot, size_t *cursor, const struct seen *seen)
{
	const struct seen *blocks = snapshot->blocks;

	while (*cursor < snapshot->count && blocks[*cursor].block.start < seen->block.start)
		++*cursor;
	return *cursor < snapshot->count && !memcmp(&blocks[*cursor], seen, sizeof(*seen));
}
