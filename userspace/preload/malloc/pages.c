// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/mman.h>

#include "marks.h"
#include "pages.h"
#include "policy.h"

#define CHUNK_BYTES	(CHUNK * HMM_MALLOC_ALIGN)

/* No page table that has a small page yet gets a huge one; this is the least that one covers. */
#define HUGE_CHUNKS	32

/* Rules that split from the high end leave gaps.  One this long is not charged as committed. */
#define GAP_CHUNKS	1024

/* As the use of a chunk where the program has a mapping of its own. */
#define FOREIGN		UINT16_MAX

/**
 * struct chunk - an entry of the table
 * @used: by blocks, in halves of a granule, since a header takes half of one
 * @written: the granules from this one on are zero
 * @holed: a block has been freed in it since it was last searched for gaps
 */
struct chunk {
	uint16_t used;
	uint16_t written : 15;
	uint16_t holed : 1;
};

/* The chunks from @low up to @high. */
struct range {
	size_t low;
	size_t high;
};

#define NO_CHUNKS ((struct range){ SIZE_MAX, 0 })

/* getpagesize(), by a name that no other library replaces. */
int __getpagesize(void);

struct pages pages;
__thread bool pages_refused;

/* The table and the marks are one mapping, which grows at both ends. */
static char *side_low, *side_high;

/* The chunks below this one are mapped. */
static size_t top;

/* No chunk below this one is empty. */
static size_t lowest_empty;

/* Where the idle chunks are, and where blocks have been freed since the last trim. */
static struct range idle = NO_CHUNKS, holed = NO_CHUNKS;

/* The idle chunks that were locked in memory.  Only a trim tries them again. */
static struct range locked = NO_CHUNKS;

static __always_inline struct chunk *chunk_at(size_t index)
{
	return (struct chunk *)ledger() - 1 - index;
}

static char *address_of(size_t index)
{
	return heap.base + index * CHUNK_BYTES;
}

static char *page_down(const void *address)
{
	return (char *)((uintptr_t)address & -pages.page_size);
}

static char *page_up(const void *address)
{
	return page_down((const char *)address + pages.page_size - 1);
}

static int map(char *from, const char *to, int flags)
{
	long got = sys(mmap, from, to - from, PROT_READ | PROT_WRITE,
		       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE | flags, -1, 0L);

	if (got >= 0)
		return 0;
	return got == -EEXIST ? -EEXIST : -ENOMEM;
}

/* The marks end this much early, as they are read by the word, and just past a block. */
#define MARKS_SLACK 16

static void count_marks(void)
{
	heap.granules = (side_high - MARKS_SLACK - (char *)heap.marks) * HMM_MARKS_PER_BYTE;
	ledger()->granules = heap.granules;
	if (heap.quick_granules)
		heap.quick_granules = heap.granules;
}

/* Map a piece that joins the table and the marks at one end. */
static int add_to_side(char *from, char *to)
{
	if (map(from, to, MAP_NORESERVE))
		return -ENOMEM;
	side_low = MIN(side_low, from);
	side_high = MAX(side_high, to);
	/*
	 * A long block needs only two marks, and would pay a huge page for each.  A
	 * piece that is touched before it has the same advice stays a mapping apart.
	 */
	if ((size_t)(side_high - side_low) > MiB)
		sys(madvise, side_low, side_high - side_low, MADV_NOHUGEPAGE);
	count_marks();
	return 0;
}

/* Give the first @count chunks their entries and their marks. */
static int grow_side(size_t count)
{
	char *low = page_down(chunk_at(count - 1));
	char *high = (char *)heap.marks + count * CHUNK / HMM_MARKS_PER_BYTE + MARKS_SLACK;

	if (low < side_low && add_to_side(low, side_low))
		return -ENOMEM;
	return high > side_high ? add_to_side(side_high, page_up(high + 16 * KiB)) : 0;
}

/*
 * The system maps libraries, stacks and files outward from one address, and puts
 * the program and its brk at two thirds of the range.  Three quarters of that
 * address is far from both, is as random as they are, and is above the places
 * that language runtimes choose for themselves.
 */
int pages_start(void)
{
	uintptr_t base = (uintptr_t)&heap / 4 * 3 / HMM_ALIGN_MAX * HMM_ALIGN_MAX;
	int err = -EEXIST;

	pages.page_size = __getpagesize();
	/* Under an emulator such as Valgrind, everything may be mapped low. */
	for (base = MAX(base, HMM_MALLOC_SPAN / 2); err == -EEXIST; base += 2 * HMM_MALLOC_SPAN) {
		heap.marks = (uint8_t *)base - HMM_MARKS_BELOW;
		side_low = page_down(chunk_at(0));
		side_high = page_up(heap.marks + 15 * KiB);
		err = map(side_low, side_high, MAP_NORESERVE);
		if (!err) {
			heap.base = (char *)base;
			count_marks();
		}
	}
	return err;
}

void *pages_map(size_t bytes)
{
	long got = sys(mmap, NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1);

	if (got >= 0)
		return (void *)got;
	pages_refused = true;
	return NULL;
}

bool pages_within_limit(size_t more)
{
	return pages.mapped + ledger()->mapped_bytes + more <= roundup(heap.total_limit, CHUNK_BYTES);
}

/* Move the top up to @end. */
static int extend(size_t end, int flags)
{
	const size_t bytes = (end - top) * CHUNK_BYTES;
	int err;

	if (!pages_within_limit(bytes))
		return -ENOMEM;
	err = map(address_of(top), address_of(end), flags);
	if (!err && grow_side(end)) {
		sys(munmap, address_of(top), bytes);
		err = -ENOMEM;
	}
	if (err) {
		pages_refused = true;
		return err;
	}
	top = end;
	pages.mapped += bytes;
	pages.peak_mapped = MAX(pages.peak_mapped, pages.mapped);
	return 0;
}

/* The same, around the program's own mappings, whose chunks are used for good. */
static int extend_around(size_t end)
{
	while (top < end) {
		const int err = extend(top + 1, 0);

		if (err == -ENOMEM || (err && grow_side(top + 1)))
			return -ENOMEM;
		if (err)
			chunk_at(top++)->used = FOREIGN;
	}
	return -EEXIST;
}

/* Map the chunks up to @end, for blocks that start at @block. */
static noinline int grow(size_t block, size_t end)
{
	const size_t first = (block - 1) / CHUNK, pad = howmany(policy.top_pad, CHUNK_BYTES);
	int err;

	if (first >= top + GAP_CHUNKS)
		extend(first, MAP_NORESERVE);
	/* Later, the header could bring in a whole huge page that the program may never use. */
	if (end - first >= HUGE_CHUNKS && (first < top || !extend(first + 1, 0)) &&
	    chunk_at(first)->used != FOREIGN)
		__atomic_fetch_or((char *)payload_of(block) - 1, 0, __ATOMIC_RELAXED);
	if (pad && !extend(end + pad, 0))
		return 0;
	err = extend(end, 0);
	return err == -EEXIST ? extend_around(end) : err;
}

/* Leaves the written granules at the start to the caller, who can clear them without the lock. */
static size_t clear_all_but_start(size_t from, size_t to)
{
	size_t unclean = from + 1;

	for (size_t start = from / CHUNK * CHUNK; start < to; start += CHUNK) {
		const size_t end = MIN(start + chunk_at(start / CHUNK)->written, to);

		if (unclean >= start)
			unclean = MAX(unclean, end);
		else if (end > start)
			memset(payload_of(start), 0,
			       MIN(bytes_of(end - start), usable_of(to - start)));
	}
	return unclean;
}

/* How many halves of chunk @index the blocks from @block up to @end use, with the first header. */
static __always_inline size_t share_of(size_t index, size_t block, size_t end)
{
	return MIN(2 * end - 1, 2 * (index + 1) * CHUNK) - MAX(2 * block - 1, 2 * index * CHUNK);
}

int pages_take(size_t block, size_t end, size_t *unclean)
{
	const size_t first = (block - 1) / CHUNK, last = (end - 1) / CHUNK;

	if (unlikely(last >= top)) {
		const int err = grow(block, last + 1);

		if (err)
			return err;
	}
	if (unclean)
		*unclean = clear_all_but_start(block - 1, end);
	for (size_t i = first; i <= last; i++) {
		struct chunk *chunk = chunk_at(i);

		if (!chunk->used && chunk->written)
			pages.idle -= CHUNK_BYTES;
		chunk->used += share_of(i, block, end);
		chunk->written = MAX(chunk->written, MIN(end - i * CHUNK, CHUNK));
	}
	pages.used += bytes_of(end - block);
	return 0;
}

static __always_inline void include(struct range *range, size_t index)
{
	range->low = MIN(range->low, index);
	range->high = MAX(range->high, index + 1);
}

void pages_drop(size_t block, size_t end)
{
	for (size_t i = (block - 1) / CHUNK; i <= (end - 1) / CHUNK; i++) {
		struct chunk *chunk = chunk_at(i);

		chunk->used -= share_of(i, block, end);
		if (!chunk->holed) {
			chunk->holed = true;
			include(&holed, i);
		}
		if (!chunk->used) {
			pages.idle += CHUNK_BYTES;
			include(&idle, i);
			lowest_empty = MIN(lowest_empty, i);
		}
	}
	pages.used -= bytes_of(end - block);
}

static bool discard(const void *from, const void *to)
{
	char *low = page_up(from), *high = page_down(to);

	return low < high && !sys(madvise, low, high - low, MADV_DONTNEED);
}

/* The memory of the empty chunks from @first up to @end has gone. */
static void forget(size_t first, size_t end)
{
	for (size_t i = first; i < end; i++) {
		if (chunk_at(i)->written)
			pages.idle -= CHUNK_BYTES;
		*chunk_at(i) = (struct chunk){};
	}
	discard(&heap.marks[first * CHUNK / HMM_MARKS_PER_BYTE],
		&heap.marks[end * CHUNK / HMM_MARKS_PER_BYTE]);
}

/* The first chunk after the last block. */
static size_t end_of_blocks(void)
{
	size_t end = top;

	while (end && !chunk_at(end - 1)->used)
		end--;
	return end;
}

static void shrink(size_t end)
{
	if (end >= top || sys(munmap, address_of(end), (top - end) * CHUNK_BYTES))
		return;
	forget(end, top);
	pages.mapped -= (top - end) * CHUNK_BYTES;
	top = end;
}

static void discard_run(size_t first, size_t end)
{
	if (discard(address_of(first), address_of(end)))
		forget(first, end);
	else if (end - first == 1)
		include(&locked, first);
	else
		for (size_t i = first; i < end; i++)
			discard_run(i, i + 1);
}

/* Discard the idle chunks below @end. */
static void discard_idle(size_t end)
{
	for (size_t next, first = idle.low; first < MIN(idle.high, end); first = next + 1) {
		for (next = first; next < end; next++)
			if (chunk_at(next)->used || !chunk_at(next)->written)
				break;
		if (next > first)
			discard_run(first, next);
	}
	idle = end < MIN(idle.high, top) ? (struct range){ end, idle.high } : NO_CHUNKS;
}

void pages_release_idle(void)
{
	if (idle.low >= idle.high)
		return;
	shrink(end_of_blocks() + howmany(policy.top_pad, CHUNK_BYTES));
	discard_idle(top);
}

/* Whether its marks tell which granules are free: it has some, or only the next chunk's header. */
static bool shows_gaps(size_t index)
{
	return chunk_at(index)->used == 1 ||
	       marks_next(index * CHUNK, (index + 1) * CHUNK) < (index + 1) * CHUNK;
}

/* Give back the free pages of a chunk that still has blocks. */
static bool trim_chunk(size_t index)
{
	const size_t to = (index + 1) * CHUNK;
	bool any = false;

	if (!shows_gaps(index))
		return false;
	for (size_t end, at = index * CHUNK; (end = marks_gap(&at, to)); at = end) {
		const bool has_header = mark_of(end) != HMM_MARK_NONE;

		any |= discard(payload_of(at), payload_of(end - has_header));
	}
	return any;
}

bool pages_trim(size_t pad)
{
	const size_t end = end_of_blocks(), idle_before = pages.idle;
	/* The pad starts in the last chunk that has blocks. */
	const size_t holed_end = MIN(holed.high, end - (end && pad));
	bool any = false;

	for (size_t i = holed.low; i < holed_end; i++) {
		if (chunk_at(i)->holed && chunk_at(i)->used)
			any |= trim_chunk(i);
		chunk_at(i)->holed = false;
	}
	holed = holed_end < holed.high ? (struct range){ holed_end, holed.high } : NO_CHUNKS;
	shrink(end + howmany(MIN(pad, HMM_MALLOC_SPAN), CHUNK_BYTES));
	idle = (struct range){ MIN(idle.low, locked.low), MAX(idle.high, locked.high) };
	locked = NO_CHUNKS;
	discard_idle(end);
	return any || pages.idle < idle_before;
}

bool pages_are_used(size_t granule)
{
	const size_t index = granule / CHUNK;

	return index < top && chunk_at(index)->used && chunk_at(index)->used != FOREIGN;
}

size_t pages_find_empty(size_t count)
{
	size_t first;

	while (lowest_empty < top && chunk_at(lowest_empty)->used)
		lowest_empty++;
	first = lowest_empty;
	for (size_t i = first; i < MIN(top, first + count); i++)
		if (chunk_at(i)->used)
			first = i + 1;
	return first * CHUNK;
}

size_t pages_find_holed(void)
{
	static size_t rover;

	for (size_t left = top; left; left--) {
		struct chunk *chunk;

		rover = rover + 1 < top ? rover + 1 : 0;
		chunk = chunk_at(rover);
		if (!chunk->holed)
			continue;
		chunk->holed = false;
		if (shows_gaps(rover))
			return rover * CHUNK;
	}
	return SIZE_MAX;
}
