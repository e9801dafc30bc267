// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/mman.h>

#include "marks.h"
#include "pages.h"

#define CHUNK_BYTES	(CHUNK * HMM_MALLOC_ALIGN)

/* A shorter run stays mapped when it is given back, or mappings would become too many. */
#define UNMAP_CHUNKS	16

/* No page table that has a small page yet gets a huge one; this is the least that one covers. */
#define HUGE_CHUNKS	32

/* A request this large is tried on the system before the table grows for it. */
#define DOUBTFUL_CHUNKS	16384

/* The most idle bytes that a program earns by coming back for memory that it gave up. */
#define EARNED_MAX	(64 * MiB)

/**
 * struct chunk - an entry of the table
 * @users: blocks that lie in it, or 1 for good if it is the program's own mapping
 * @written: the granules from this one on are zero
 * @mapped: by us
 * @holed: a block has been freed in it since it was last searched for gaps
 * @released: it has been given back since it last had a block
 */
struct chunk {
	uint16_t users;
	uint16_t written : 13;
	uint16_t mapped : 1;
	uint16_t holed : 1;
	uint16_t released : 1;
};

struct pages pages = { .idle_floor = 512 * KiB, .ahead = 128 * KiB };
__thread bool pages_refused;

static size_t page_size;

/* The table and the marks are one mapping, which grows at both ends. */
static char *side_low, *side_high;

/* Entries in the table; no chunk from @top on is mapped. */
static size_t known, top;

/* No chunk below this one is empty. */
static size_t lowest_empty;

/* The idle chunks are between these. */
static size_t idle_low = SIZE_MAX, idle_high;

static size_t earned;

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
	return (char *)((uintptr_t)address & -page_size);
}

static char *page_up(const void *address)
{
	return page_down((const char *)address + page_size - 1);
}

static int map(char *from, const char *to, int flags)
{
	long got = sys(mmap, from, to - from, PROT_READ | PROT_WRITE,
		       MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE | flags, -1, 0L);

	if (got >= 0)
		return 0;
	return got == -EEXIST ? -EEXIST : -ENOMEM;
}

/* Make the table hold @count chunks. */
static int grow_table(size_t count)
{
	char *low = page_down(chunk_at(count - 1));

	if (low < side_low) {
		if (map(low, side_low, MAP_NORESERVE))
			return -ENOMEM;
		side_low = low;
	}
	known = (struct chunk *)ledger() - (struct chunk *)side_low;
	return 0;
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

/* Give the first @count chunks their marks. */
static int grow_marks(size_t count)
{
	char *high = (char *)heap.marks + count * CHUNK / HMM_MARKS_PER_BYTE + MARKS_SLACK;

	if (high <= side_high)
		return 0;
	high = page_up(high + 16 * KiB);
	if (map(side_high, high, MAP_NORESERVE))
		return -ENOMEM;
	side_high = high;
	/* A large block needs only two marks, and would pay a huge page for each. */
	if ((size_t)(side_high - side_low) > MiB)
		sys(madvise, side_low, side_high - side_low, MADV_NOHUGEPAGE);
	count_marks();
	return 0;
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

	page_size = getpagesize();
	/* Under an emulator such as Valgrind, everything may be mapped low. */
	for (base = MAX(base, HMM_MALLOC_SPAN / 2); err == -EEXIST; base += 2 * HMM_MALLOC_SPAN) {
		heap.marks = (uint8_t *)base - HMM_MARKS_BELOW;
		side_low = page_down(chunk_at(0));
		side_high = page_up(heap.marks + 15 * KiB);
		err = map(side_low, side_high, MAP_NORESERVE);
		if (!err) {
			heap.base = (char *)base;
			count_marks();
			return grow_table(1);
		}
	}
	return err;
}

/* Map the chunks from @first up to @end, none of which is mapped. */
static int map_run(size_t first, size_t end)
{
	int err = grow_table(end);

	if (!err)
		err = map(address_of(first), address_of(end), 0);
	if (err)
		return err;
	if (grow_marks(end)) {
		sys(munmap, address_of(first), (end - first) * CHUNK_BYTES);
		return -ENOMEM;
	}
	for (size_t i = first; i < end; i++)
		chunk_at(i)->mapped = true;
	top = MAX(top, end);
	pages.mapped += (end - first) * CHUNK_BYTES;
	pages.peak_mapped = MAX(pages.peak_mapped, pages.mapped);
	return 0;
}

/* Whether the chunks could be mapped now. */
static int probe(size_t first, size_t end)
{
	int err = map(address_of(first), address_of(end), 0);

	if (!err)
		sys(munmap, address_of(first), (end - first) * CHUNK_BYTES);
	return err;
}

static int map_wanted(size_t first, size_t end)
{
	const size_t ahead = howmany(pages.ahead, CHUNK_BYTES);
	int err;

	if (end > known + DOUBTFUL_CHUNKS && probe(first, end) == -ENOMEM)
		return -ENOMEM;
	if (end >= top && ahead && !map_run(first, end + ahead))
		return 0;
	err = map_run(first, end);
	for (size_t i = first; err == -EEXIST && i < end; i++)
		chunk_at(i)->users = probe(i, i + 1) == -EEXIST;
	return err;
}

/* Map those of the chunks from @first up to @end that are not. */
static noinline int map_missing(size_t first, size_t end)
{
	while (first < end) {
		size_t next = first;
		int err;

		while (next < MIN(end, top) && !chunk_at(next)->mapped)
			next++;
		if (next >= top)
			next = end;
		err = next > first ? map_wanted(first, next) : 0;
		if (err) {
			pages_refused = true;
			return err;
		}
		first = next + 1;
	}
	return 0;
}

/*
 * A large block's header is touched before the rest is mapped.  Afterwards, it
 * could bring in a whole huge page that the program may never use.
 */
static noinline int map_block(size_t from, size_t to)
{
	const size_t first = from / CHUNK, end = howmany(to, CHUNK);
	int err;

	if (end - first >= HUGE_CHUNKS) {
		err = map_missing(first, first + 1);
		if (err)
			return err;
		__atomic_fetch_or((char *)payload_of(from + 1) - 1, 0, __ATOMIC_RELAXED);
	}
	return map_missing(first, end);
}

static __always_inline void add_user(struct chunk *chunk, size_t reach)
{
	if (!chunk->users++) {
		if (chunk->written)
			pages.idle -= CHUNK_BYTES;
		if (chunk->released)
			earned = MIN(earned + CHUNK_BYTES, EARNED_MAX);
		chunk->released = false;
	}
	if (reach > chunk->written)
		chunk->written = reach;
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

static noinline int take_any(size_t from, size_t to, size_t *unclean)
{
	int err = map_block(from, to);

	if (err)
		return err;
	if (unclean)
		*unclean = clear_all_but_start(from, to);
	for (size_t start = from / CHUNK * CHUNK; start < to; start += CHUNK)
		add_user(chunk_at(start / CHUNK), MIN(to - start, CHUNK));
	return 0;
}

int pages_take(size_t from, size_t to, size_t *unclean)
{
	const size_t index = from / CHUNK, reach = to - index * CHUNK;

	if (unlikely(unclean || reach > CHUNK || index >= top || !chunk_at(index)->mapped))
		return take_any(from, to, unclean);
	add_user(chunk_at(index), reach);
	return 0;
}

void pages_share(size_t granule, int more)
{
	chunk_at(granule / CHUNK)->users += more;
}

/* The chunks from @first up to @end are no longer there. */
static void forget(size_t first, size_t end)
{
	for (size_t i = first; i < end; i++)
		chunk_at(i)->mapped = false;
	pages.mapped -= (end - first) * CHUNK_BYTES;
	while (top && !chunk_at(top - 1)->mapped)
		top--;
}

static bool discard(const void *from, const void *to)
{
	char *low = page_up(from), *high = page_down(to);

	return low < high && !sys(madvise, low, high - low, MADV_DONTNEED);
}

/* Give back a run of mapped chunks that have no block.  True if any had been written to. */
static bool release_run(size_t first, size_t end, bool unmap, bool may_return)
{
	const size_t idle = pages.idle;

	/* Locked memory cannot be discarded, and the mappings may be too many to split. */
	if (unmap || !discard(address_of(first), address_of(end))) {
		if (!sys(munmap, address_of(first), (end - first) * CHUNK_BYTES))
			forget(first, end);
		else if (!discard(address_of(first), address_of(end)))
			return false;
	}
	discard(&heap.marks[first * CHUNK / HMM_MARKS_PER_BYTE],
		&heap.marks[end * CHUNK / HMM_MARKS_PER_BYTE]);
	for (size_t i = first; i < end; i++) {
		struct chunk *chunk = chunk_at(i);

		if (chunk->written) {
			pages.idle -= CHUNK_BYTES;
			chunk->released = may_return;
			chunk->written = 0;
		}
	}
	return pages.idle != idle;
}

/* Why chunks are given back. */
enum reason { TOO_MANY_IDLE, LARGE_BLOCK, TRIM };

static bool is_spare(size_t index)
{
	return index < top && chunk_at(index)->mapped && !chunk_at(index)->users;
}

/* Give back the empty chunks from @first up to @end, with the runs that they are part of. */
static bool release(size_t first, size_t end, enum reason reason)
{
	bool any = false;

	while (reason == TOO_MANY_IDLE && first && is_spare(first - 1))
		first--;
	for (size_t next; first < MIN(end, top); first = next + 1) {
		bool written = false, unmap;

		for (next = first; is_spare(next); next++)
			written |= chunk_at(next)->written;
		unmap = reason != TOO_MANY_IDLE || next == top || next - first >= UNMAP_CHUNKS;
		if (next > first && (written || unmap))
			any |= release_run(first, next, unmap, reason == TOO_MANY_IDLE);
	}
	return any;
}

void pages_drop(size_t from, size_t to, bool at_once)
{
	const size_t first = from / CHUNK, end = howmany(to, CHUNK);

	for (size_t i = first; i < end; i++) {
		struct chunk *chunk = chunk_at(i);

		chunk->holed = true;
		if (--chunk->users)
			continue;
		lowest_empty = MIN(lowest_empty, i);
		if (chunk->written) {
			pages.idle += CHUNK_BYTES;
			idle_low = MIN(idle_low, i);
			idle_high = MAX(idle_high, i + 1);
		}
	}
	if (unlikely(at_once))
		release(first, end, LARGE_BLOCK);
}

/* A share of the heap may be idle too, which pays for searching the table. */
void pages_settle(void)
{
	if (pages.idle <= pages.idle_floor)
		return;
	if (pages.idle - pages.idle_floor <= earned + pages.mapped / 64)
		return;
	release(idle_low, idle_high, TOO_MANY_IDLE);
	idle_low = SIZE_MAX;
	idle_high = 0;
}

/* Some block starts or ends in it, so that its marks tell which granules are free. */
static bool has_marks(size_t index)
{
	return marks_next(index * CHUNK, (index + 1) * CHUNK) < (index + 1) * CHUNK;
}

/* Give back the free pages of a chunk that still has blocks. */
static bool trim_chunk(size_t index)
{
	const size_t to = (index + 1) * CHUNK;
	bool any = false;

	if (!has_marks(index))
		return false;
	for (size_t end, at = index * CHUNK; (end = marks_gap(&at, to)); at = end) {
		const bool has_header = mark_of(end) != HMM_MARK_NONE;

		any |= discard(payload_of(at), payload_of(end - has_header));
	}
	return any;
}

bool pages_trim(size_t pad)
{
	size_t used = top;
	bool any = false;

	while (used && !chunk_at(used - 1)->users)
		used--;
	for (size_t i = 0; i < used; i++) {
		struct chunk *chunk = chunk_at(i);

		if (chunk->users && chunk->holed && (i + 1 < used || !pad)) {
			any |= trim_chunk(i);
			chunk->holed = false;
		}
	}
	any |= release(0, used, TRIM);
	any |= release(used + howmany(MIN(pad, HMM_MALLOC_SPAN), CHUNK_BYTES), top, TRIM);
	/* The program has said that it is done with this memory, whatever it did before. */
	for (size_t i = 0; i < known; i++)
		if (chunk_at(i)->released)
			chunk_at(i)->released = false;
	earned = 0;
	return any;
}

/*
 * One call moves only pages of one mapping, and each earlier move has left the
 * block in more of them.  A call that fails may have unmapped its target.
 */
static void move_range(char *from, size_t length, char *target)
{
	long ret = sys(mremap, from, length, length, MREMAP_MAYMOVE | MREMAP_FIXED, target);
	const size_t half = length / 2 & -page_size;

	if (ret >= 0)
		return;
	if (ret == -EFAULT && half) {
		move_range(from, half, target);
		move_range(from + half, length - half, target + half);
		return;
	}
	if (map(target, target + length, 0) == -ENOMEM) {
		complain("realloc: cannot map a block's new place a second time");
		abort();
	}
	memcpy(target, from, length);
}

void pages_move(size_t from, size_t to, void *target)
{
	move_range(payload_of(from), bytes_of(to - from), target);
	if (sys(munmap, payload_of(from), bytes_of(to - from)))
		return;
	forget(from / CHUNK, to / CHUNK);
	for (size_t i = from / CHUNK; i < to / CHUNK; i++)
		chunk_at(i)->written = 0;
}

bool pages_are_mapped(size_t granule)
{
	return granule / CHUNK < top && chunk_at(granule / CHUNK)->mapped;
}

size_t pages_find_empty(size_t count)
{
	size_t first;

	while (lowest_empty < known && chunk_at(lowest_empty)->users)
		lowest_empty++;
	first = lowest_empty;
	for (size_t i = first; i < MIN(known, first + count); i++)
		if (chunk_at(i)->users)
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
		if (has_marks(rover))
			return rover * CHUNK;
	}
	return SIZE_MAX;
}
