// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A hash table outside the blocks is the truth about them, as the marks are for
 * the heap.  A block's header only shows the program's overflows.
 */
#include <sys/mman.h>

#include "large.h"
#include "marks.h"
#include "pages.h"
#include "policy.h"

/**
 * struct mapping - an entry of the table
 * @payload: NULL in an empty one
 * @lead: bytes of the mapping before @payload
 * @length: of the mapping
 */
struct mapping {
	char *payload;
	size_t lead;
	size_t length;
};

struct stock large_peak;

/* With linear probing, and at most half full. */
static struct mapping first_table[16], *table = first_table;
static size_t slots = ARRAY_SIZE(first_table);

static size_t home_of(const void *payload)
{
	return (uintptr_t)payload * 0x9e3779b97f4a7c15ULL >> (64 - __builtin_ctzll(slots));
}

/* The entry of @payload, or the empty one where it would go. */
static __always_inline struct mapping *find(const void *payload)
{
	size_t i = home_of(payload);

	while (table[i].payload && table[i].payload != payload)
		i = (i + 1) & (slots - 1);
	return &table[i];
}

/* The entries after it move up, unless that would put them before their homes. */
static void erase(struct mapping *entry)
{
	const size_t mask = slots - 1;
	size_t hole = entry - table;

	for (size_t i = (hole + 1) & mask; table[i].payload; i = (i + 1) & mask) {
		if (((i - home_of(table[i].payload)) & mask) >= ((i - hole) & mask)) {
			table[hole] = table[i];
			hole = i;
		}
	}
	table[hole].payload = NULL;
}

static bool grow_table(void)
{
	struct mapping *const old = table, *const new = pages_map(4 * slots * sizeof(*new));
	const size_t old_slots = slots;

	if (!new)
		return false;
	table = new;
	slots *= 4;
	for (size_t i = 0; i < old_slots; i++)
		if (old[i].payload)
			*find(old[i].payload) = old[i];
	if (old != first_table)
		sys(munmap, old, old_slots * sizeof(*old));
	return true;
}

static void count(ssize_t blocks, ssize_t bytes)
{
	ledger()->mapped_blocks += blocks;
	ledger()->mapped_bytes += bytes;
}

/* Count a mapping before it is made, so that it is sure of its entry and of the limit. */
static bool reserve(size_t length)
{
	bool fits;

	heap_lock();
	fits = pages_within_limit(length) && (ledger()->mapped_blocks < slots / 2 || grow_table());
	if (fits)
		count(1, length);
	heap_unlock();
	return fits;
}

static uint64_t *header_of(const struct mapping *mapping)
{
	return (uint64_t *)mapping->payload - 1;
}

static void *insert(struct mapping mapping)
{
	*header_of(&mapping) = mapping.length;
	heap_lock();
	*find(mapping.payload) = mapping;
	large_peak.blocks = MAX(large_peak.blocks, ledger()->mapped_blocks);
	large_peak.bytes = MAX(large_peak.bytes, ledger()->mapped_bytes);
	heap_unlock();
	return mapping.payload;
}

/* Nothing is cut off around an aligned block: mappings that touch count as one. */
void *large_get(size_t request, size_t align)
{
	size_t lead = MAX(align, HMM_MALLOC_ALIGN);
	const size_t length = pages_round(lead + (request ?: 1));
	char *start;

	if (!reserve(length))
		return NULL;
	start = pages_map(length);
	if (!start) {
		heap_lock();
		count(-1, -length);
		heap_unlock();
		return NULL;
	}
	lead -= (uintptr_t)start % lead;
	return insert((struct mapping){ start + lead, lead, length });
}

static noinline void repair(uint64_t *header, size_t length, const char *call)
{
	count_damage();
	misuse("%s: the header at %p had been overwritten: it held %#llx, not %#zx", call, header,
	       (unsigned long long)*header, length);
	*header = length;
}

static __always_inline void verify(const struct mapping *mapping, const char *call)
{
	if (unlikely(*header_of(mapping) != mapping->length))
		repair(header_of(mapping), mapping->length, call);
}

size_t large_usable(void *ptr, const char *call)
{
	struct mapping mapping;

	heap_lock();
	mapping = *find(ptr);
	heap_unlock();
	if (!mapping.payload)
		return 0;
	verify(&mapping, call);
	return mapping.length - mapping.lead;
}

bool large_put(void *ptr)
{
	struct mapping *entry, mapping;

	heap_lock();
	entry = find(ptr);
	mapping = *entry;
	if (mapping.payload) {
		erase(entry);
		count(-1, -mapping.length);
		/* Without the lead, so the next page-aligned block of this size is large too. */
		policy_unmapped(mapping.length - mapping.lead + HMM_MALLOC_ALIGN);
	}
	heap_unlock();
	if (!mapping.payload)
		return false;
	verify(&mapping, "free");
	/* A process that has all the mappings it may cannot split one, and loses the addresses. */
	if (sys(munmap, mapping.payload - mapping.lead, mapping.length))
		sys(madvise, mapping.payload - mapping.lead, mapping.length, MADV_DONTNEED);
	return true;
}

/* The entry is out of the table meanwhile, as another thread may be given the old address. */
void *large_resize(void *ptr, size_t request)
{
	struct mapping *entry, old;
	size_t length;
	long moved;

	heap_lock();
	entry = find(ptr);
	old = *entry;
	length = pages_round(old.lead + request);
	if (!old.payload || (length > old.length && !pages_within_limit(length - old.length))) {
		heap_unlock();
		return NULL;
	}
	erase(entry);
	count(0, length - old.length);
	heap_unlock();

	moved = sys(mremap, old.payload - old.lead, old.length, length, MREMAP_MAYMOVE);
	if (moved > 0)
		return insert((struct mapping){ (char *)moved + old.lead, old.lead, length });
	heap_lock();
	count(0, old.length - length);
	insert(old);
	heap_unlock();
	return NULL;
}
