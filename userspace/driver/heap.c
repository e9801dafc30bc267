// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The memory that a student's allocator gets, under each name by which courses hand it out. */
#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "driver.h"
#include "include/segment.h"

/* Below 2 GiB, an address survives being kept in an int. */
#define HEAP_CEILING	0x80000000UL
#define HEAP_PLACES	0x10000000UL

/* Plain malloc may have other memory than the heap, and so may a file with its own mem_sbrk(). */
#ifndef HAS_OWN_HEAP
#define HAS_OWN_HEAP	false
#endif

#define SAME_AS(other) __attribute__((alias(#other)))

extern char end[];

/**
 * struct course_heap - all that the allocator has been given
 * @start: of the heap
 * @room: its most bytes
 * @size: its bytes now
 * @mapped: those that the allocator has from mmap()
 * @lowest: the first byte of any block so far
 * @highest: the end of any
 * @fenced: pages beyond @size cannot be touched
 */
static struct course_heap {
	char *start;
	size_t room;
	size_t size;
	size_t mapped;
	const char *lowest;
	const char *highest;
	bool fenced;
} heap;

static size_t in_pages(size_t size)
{
	return roundup(size, (size_t)getpagesize());
}

/* A course's own heap has readable bytes before it, so this one has too. */
void heap_reserve(bool fenced)
{
	const size_t page = getpagesize();
	const uintptr_t start = roundup((uintptr_t)end + HEAP_PLACES / 2, HEAP_PLACES);

	heap.start = (char *)start;
	heap.room = start < HEAP_CEILING ? HEAP_CEILING - start - page : HEAP_PLACES;
	heap.fenced = fenced;
	if (mmap(heap.start - page, heap.room + page, fenced ? PROT_NONE : PROT_READ | PROT_WRITE,
		 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1,
		 0) == MAP_FAILED)
		own_fail("reserve a heap below 4 GiB");
}

void heap_make_resident(size_t size)
{
	memset(heap.start + heap.size, 0, MIN(size, heap.room - heap.size));
}

static void note_size(void)
{
	exam->heap_size = MAX(exam->heap_size, heap.size + heap.mapped);
}

void *heap_sbrk(intptr_t bytes)
{
	const size_t old = heap.size, size = old + bytes;

	if (size > heap.room) {
		errno = ENOMEM;
		return (void *)-1;
	}
	if (heap.fenced && in_pages(size) != in_pages(old)) {
		const size_t low = in_pages(MIN(size, old)), high = in_pages(MAX(size, old));

		mmap(heap.start + low, high - low, bytes > 0 ? PROT_READ | PROT_WRITE : PROT_NONE,
		     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0);
		culprit_watch();
	}
	heap.size = size;
	note_size();
	return heap.start + old;
}

int heap_brk(char *brk)
{
	return heap_sbrk(brk - (heap.start + heap.size)) == (void *)-1 ? -1 : 0;
}

void *heap_mmap(void *hint, size_t size, int prot, int flags, int fd, long offset)
{
	void *start = mmap(hint, size, prot, flags, fd, offset);

	if (start != MAP_FAILED && !(flags & MAP_FIXED))
		heap.mapped += in_pages(size);
	note_size();
	return start;
}

int heap_munmap(void *start, size_t size)
{
	const int ret = munmap(start, size);

	if (!ret)
		heap.mapped -= MIN(heap.mapped, in_pages(size));
	return ret;
}

void *heap_mremap(void *old, size_t old_size, size_t size, int flags, void *place)
{
	void *start = mremap(old, old_size, size, flags, place);

	if (start != MAP_FAILED)
		heap.mapped += in_pages(size) - MIN(heap.mapped, in_pages(old_size));
	note_size();
	return start;
}

/* The malloc lab's heap never shrinks.  Its earlier editions pass an int. */
void *heap_grow(intptr_t bytes)
{
	return heap_sbrk(bytes < 0 ? INTPTR_MAX : bytes);
}

void *heap_grow_by_int(int bytes)
{
	return heap_grow(bytes);
}

void mem_reset_brk(void)
{
	heap_brk(heap.start);
}

void *mem_heap_lo(void)
{
	return heap.start;
}

void *mem_heap_hi(void)
{
	return heap.start + heap.size - 1;
}

size_t mem_heapsize(void)
{
	return heap.size;
}

size_t mem_pagesize(void)
{
	return getpagesize();
}

void *mem_memcpy(void *to, const void *from, size_t size)
{
	return memmove(to, from, size);
}

void *mem_memset(void *to, int byte, size_t size)
{
	return memset(to, byte, size);
}

uint64_t mem_read(const void *from, size_t size)
{
	uint64_t value = 0;

	memcpy(&value, from, MIN(size, sizeof(value)));
	return value;
}

void mem_write(void *to, uint64_t value, size_t size)
{
	memcpy(to, &value, MIN(size, sizeof(value)));
}

void *extend_heap_segment(size_t pages)
{
	void *start = heap_grow(pages <= heap.room / PAGE_SIZE ? (intptr_t)pages * PAGE_SIZE : -1);

	return start == (void *)-1 ? NULL : start;
}

/* Unlike the lab's, this heap is new memory each time. */
void *init_heap_segment(size_t pages)
{
	madvise(heap.start, in_pages(heap.size), MADV_DONTNEED);
	mem_reset_brk();
	return extend_heap_segment(pages);
}

SAME_AS(mem_reset_brk) void mem_init(void);
SAME_AS(heap_grow) void *mm_sbrk(intptr_t bytes);
SAME_AS(mem_heap_lo) void *mm_heap_lo(void);
SAME_AS(mem_heap_hi) void *mm_heap_hi(void);
SAME_AS(mem_heapsize) size_t mm_heapsize(void);
SAME_AS(mem_pagesize) size_t mm_pagesize(void);
SAME_AS(mem_memcpy) void *mm_memcpy(void *to, const void *from, size_t size);
SAME_AS(mem_memset) void *mm_memset(void *to, int byte, size_t size);
SAME_AS(mem_heap_lo) void *heap_segment_start(void);
SAME_AS(mem_heapsize) size_t heap_segment_size(void);

bool heap_start_allocator(void)
{
	if (student_start_segment) {
		exam->entry = (uintptr_t)student_start_segment;
		return student_start_segment(heap.start, heap.room);
	}
	if (student_start_bool) {
		exam->entry = (uintptr_t)student_start_bool;
		heap.size = 0;
		return student_start_bool();
	}
	if (student_start_int) {
		exam->entry = (uintptr_t)student_start_int;
		heap.size = 0;
		return student_start_int() >= 0;
	}
	return true;
}

bool heap_take_block(const char *payload, size_t size)
{
	const size_t offset = payload - heap.start;
	const size_t limit = student_start_segment ? heap.room : heap.size;

	if (!heap.lowest || payload < heap.lowest)
		heap.lowest = student_start_segment ? heap.start : payload;
	heap.highest = MAX(heap.highest, payload + size);
	/* CS107 counts its segment up to the highest block, which also suits a static array. */
	if (!heap.size && !heap.mapped)
		exam->heap_size = MAX(exam->heap_size, (uint64_t)(heap.highest - heap.lowest));
	if (offset >= heap.room && (!student_has_start() || HAS_OWN_HEAP))
		return true;
	return offset <= limit && size <= limit - offset;
}
