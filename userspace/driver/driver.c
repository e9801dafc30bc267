// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The driver's main program, and the checks that it adds to hmm-trial's. */
#include <limits.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#include "blocks.h"
#include "driver.h"
#include "resident.h"

/* Copying the old block with its tags is harmless, so the bait lies this deep in the next one. */
#define BAIT_DEPTH 32

static void enter(const void *function)
{
	exam->entry = (uintptr_t)function;
	culprit_watch();
}

static void *leave(char *payload)
{
	const uint64_t size = trial->size;

	culprit_unwatch();
	if (!size)
		return payload;
	if (!payload && exam->task != EXAM_COMPARE) {
		trial->failed = 1;
		trial->failed_line = trial->line;
		own_stop(FAULT_NONE);
	}
	if (payload && !heap_take_block(payload, size)) {
		trial->block = (struct trial_block){
			.address = (uintptr_t)payload,
			.size = size,
		};
		own_stop(FAULT_OUTSIDE);
	}
	return payload;
}

/* In a 32-bit program, the trace's size may be more than a size_t holds. */
static void *checked_malloc(size_t size)
{
	enter(student_malloc);
	return leave(size == trial->size ? student_malloc(size) : NULL);
}

static void checked_free(void *payload)
{
	enter(student_free);
	student_free(payload);
	culprit_unwatch();
}

/* A place in the live block after @old that a copy of @size bytes from @old would take along. */
static char *find_bait(const char *old, size_t size, const struct trial_block **block)
{
	const struct trial_block *around[2];
	const size_t reach = BAIT_DEPTH + sizeof(uint64_t);

	blocks_around((uintptr_t)old + 1, around);
	*block = around[0];
	if (exam->task != EXAM_CHECK_CLOSELY || !old || !around[1] || around[1]->size < reach ||
	    around[1]->address - (uintptr_t)old + reach > size)
		return NULL;
	return (char *)(uintptr_t)around[1]->address + BAIT_DEPTH;
}

/* Gives the bait a value that the heap has never held; or, done again, its own.  Returns that. */
static uint64_t flip(char *bait)
{
	uint64_t word;

	memcpy(&word, bait, sizeof(word));
	word ^= (2 * trial->ops + exam->round) * 0x9e3779b97f4a7c15;
	memcpy(bait, &word, sizeof(word));
	return word;
}

static void *checked_realloc(void *old, size_t size)
{
	const struct trial_block *block;
	char *bait = find_bait(old, size, &block), *payload, *copy;
	const uint64_t word = bait ? flip(bait) : 0;

	enter(student_realloc);
	payload = leave(size == trial->size ? student_realloc(old, size) : NULL);
	if (!bait)
		return payload;
	flip(bait);
	copy = payload + (bait - (char *)old);
	if (payload != old && !memcmp(copy, &word, sizeof(word))) {
		trial->victim = *block;
		exam->damage = (struct exam_watch){ (uintptr_t)copy, trial->line, exam->round };
		own_stop(FAULT_READ_PAST);
	}
	return payload;
}

static void start_allocator(void)
{
	trial->phase = TRIAL_LOADING;
	if (!heap_start_allocator())
		own_stop(FAULT_NO_START);
}

/* Courses' drivers start the allocator again for each trace, on the bytes that the last has left. */
static void check_student(void)
{
	const struct subject checked = {
		.malloc = checked_malloc,
		.realloc = checked_realloc,
		.free = checked_free,
	};

	play_prepare();
	culprit_start();
	if (exam->task == EXAM_COMPARE)
		resident_start();
	start_allocator();
	play_trace(&checked);
	if (exam->task == EXAM_COMPARE)
		resident_count();
	if (exam->task != EXAM_CHECK_CLOSELY || !student_has_start())
		return;
	play_rewind();
	exam->round++;
	start_allocator();
	play_trace(&checked);
}

/* Both timings start with their memory resident, as a course's second pass over a trace does. */
static void time_student(void)
{
	heap_make_resident(exam->heap_size);
	start_allocator();
	trial->phase = TRIAL_PAYLOAD;
	time_trace(&(const struct subject){
		.malloc = student_malloc,
		.realloc = student_realloc,
		.free = student_free,
	});
}

static void time_libc(void)
{
	void *all;

	trial->phase = TRIAL_PAYLOAD;
	mallopt(M_MMAP_MAX, 0);
	mallopt(M_TRIM_THRESHOLD, INT_MAX);
	all = malloc(exam->heap_size);
	if (all)
		explicit_bzero(all, exam->heap_size);
	free(all);
	time_trace(&(const struct subject){ .malloc = malloc, .realloc = realloc, .free = free });
}

/* This runs before any constructor of the student's, which may already ask for memory. */
static void prepare_heap(void)
{
	own_start();
	trial->lacks_realloc = !student_realloc;
	if (exam->task != EXAM_TIME_LIBC)
		heap_reserve(!student_has_start() && exam->task != EXAM_TIME);
}

static void (*const early)(void) __attribute__((section(".preinit_array"), used)) = prepare_heap;

int main(void)
{
	if (exam->task == EXAM_TIME)
		time_student();
	else if (exam->task == EXAM_TIME_LIBC)
		time_libc();
	else
		check_student();
	own_stop(FAULT_NONE);
}
