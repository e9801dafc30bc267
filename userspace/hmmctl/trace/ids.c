// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Linear probing, without tombstones.  libc's hsearch() takes only strings and cannot delete. */
#include <err.h>
#include <stdlib.h>

#include "ids.h"

struct id_entry {
	uint64_t id;
	uint64_t stored;	/* the value plus 1; 0 in an empty entry */
};

/* Ids are often addresses or counters, so every bit has to count. */
static size_t home_of(const struct ids *ids, uint64_t id)
{
	id = (id ^ id >> 32) * 0x9e3779b97f4a7c15;
	id = (id ^ id >> 29) * 0x9e3779b97f4a7c15;
	return (id >> 32) & (ids->room - 1);
}

static size_t probe(const struct ids *ids, uint64_t id)
{
	size_t i = home_of(ids, id);

	while (ids->entries[i].stored && ids->entries[i].id != id)
		i = (i + 1) & (ids->room - 1);
	return i;
}

static bool grow(struct ids *ids)
{
	struct ids new = { .room = ids->room ? 2 * ids->room : 64, .count = ids->count };

	new.entries = calloc(new.room, sizeof(*new.entries));
	if (!new.entries)
		return false;
	for (size_t i = 0; i < ids->room; i++)
		if (ids->entries[i].stored)
			new.entries[probe(&new, ids->entries[i].id)] = ids->entries[i];
	free(ids->entries);
	*ids = new;
	return true;
}

bool ids_put(struct ids *ids, uint64_t id, uint64_t value)
{
	if (2 * ids->count >= ids->room && !grow(ids))
		return false;
	ids->entries[probe(ids, id)] = (struct id_entry){ id, value + 1 };
	ids->count++;
	return true;
}

void ids_must_put(struct ids *ids, uint64_t id, uint64_t value)
{
	if (!ids_put(ids, id, value))
		errx(EXIT_FAILURE, "out of memory");
}

bool ids_replace(struct ids *ids, uint64_t id, uint64_t value, uint64_t *old)
{
	struct id_entry *entry;

	if (2 * ids->count >= ids->room && !grow(ids))
		errx(EXIT_FAILURE, "out of memory");
	entry = &ids->entries[probe(ids, id)];
	*old = entry->stored - 1;
	ids->count += !entry->stored;
	*entry = (struct id_entry){ id, value + 1 };
	return *old != UINT64_MAX;
}

bool ids_take(struct ids *ids, uint64_t id, uint64_t *value)
{
	size_t gap, mask = ids->room - 1;

	if (!ids->count)
		return false;
	gap = probe(ids, id);
	if (!ids->entries[gap].stored)
		return false;
	*value = ids->entries[gap].stored - 1;
	ids->count--;

	/* Close the gap with each later entry whose probe passes through it. */
	for (size_t i = (gap + 1) & mask; ids->entries[i].stored; i = (i + 1) & mask) {
		if (((i - home_of(ids, ids->entries[i].id)) & mask) >= ((i - gap) & mask)) {
			ids->entries[gap] = ids->entries[i];
			gap = i;
		}
	}
	ids->entries[gap].stored = 0;
	return true;
}

bool ids_get(const struct ids *ids, uint64_t id, uint64_t *value)
{
	const uint64_t stored = ids->count ? ids->entries[probe(ids, id)].stored : 0;

	if (stored)
		*value = stored - 1;
	return stored;
}

bool ids_next(const struct ids *ids, size_t *cursor, uint64_t *id, uint64_t *value)
{
	while (*cursor < ids->room) {
		const struct id_entry *entry = &ids->entries[(*cursor)++];

		if (entry->stored) {
			*id = entry->id;
			*value = entry->stored - 1;
			return true;
		}
	}
	return false;
}

void ids_clear(struct ids *ids)
{
	free(ids->entries);
	*ids = (struct ids){};
}
