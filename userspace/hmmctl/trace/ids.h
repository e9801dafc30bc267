/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A hash table from any 64-bit id to a number. */
#ifndef HMMCTL_IDS_H
#define HMMCTL_IDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeroes is an empty table. */
struct ids {
	struct id_entry *entries;
	size_t room;
	size_t count;
};

/* @value is below UINT64_MAX, and @id is not in the table.  False if out of memory. */
bool ids_put(struct ids *ids, uint64_t id, uint64_t value);

/* The same, but it says so and exits if out of memory. */
void ids_must_put(struct ids *ids, uint64_t id, uint64_t value);

/* The same, though @id may be there; if it is, this returns true, and its @old value. */
bool ids_replace(struct ids *ids, uint64_t id, uint64_t value, uint64_t *old);

/* Remove @id and get its value.  False if it is not there. */
bool ids_take(struct ids *ids, uint64_t id, uint64_t *value);

/* Get the value of @id, which stays in the table.  False if it is not there. */
bool ids_get(const struct ids *ids, uint64_t id, uint64_t *value);

/* Get the next id and its value, in no particular order, from @cursor on; start that at 0. */
bool ids_next(const struct ids *ids, size_t *cursor, uint64_t *id, uint64_t *value);

void ids_clear(struct ids *ids);

/* Make one id of several numbers, by adding each to the @id so far.  Start with 1. */
static inline uint64_t ids_mix(uint64_t id, uint64_t number)
{
	id = (id ^ number) * 0x9e3779b97f4a7c15;
	return (id ^ id >> 32) * 0xd6e8feb86659fd93 + 1;
}

#endif /* HMMCTL_IDS_H */
