/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The parts of the driver.  ./build compiles them, and hmm-trial's, as one file. */
#ifndef HMM_DRIVER_H
#define HMM_DRIVER_H

#include <stddef.h>

#include "exam.h"
#include "own.h"
#include "play.h"

#define exam ((struct exam *)trial)

/* The student's functions, as ./build has renamed them.  At most one starts the allocator. */
int student_start_int(void);
bool student_start_bool(void);
bool student_start_segment(void *start, size_t size);
void *student_malloc(size_t size);
void *student_realloc(void *payload, size_t size);
void student_free(void *payload);

/* Those that the student has not written are NULL. */
#pragma weak student_start_int
#pragma weak student_start_bool
#pragma weak student_start_segment
#pragma weak student_realloc

static inline bool student_has_start(void)
{
	return student_start_int || student_start_bool || student_start_segment;
}

/* heap.c */

/* With @fenced, the pages beyond the break cannot be touched, as for the real sbrk(). */
void heap_reserve(bool fenced);
void heap_make_resident(size_t size);

/* Empty the heap, but leave its bytes, and call the allocator's start.  False if that fails. */
bool heap_start_allocator(void);

/* Count a block that the allocator has returned.  False if it lies where none may. */
bool heap_take_block(const char *payload, size_t size);

/* culprit.c: leaves in exam->frames who has crashed, hung, or changed the watched byte. */
void culprit_start(void);

/* Call these around each call of the allocator, and the first again if pages were opened. */
void culprit_watch(void);
void culprit_unwatch(void);

/* timing.c: play the trace without any check. */
void time_trace(const struct subject *allocator);

#endif /* HMM_DRIVER_H */
