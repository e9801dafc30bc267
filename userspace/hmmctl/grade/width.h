/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Building a student's allocator as its course would: with pointers of 8 bytes, or of 4. */
#ifndef HMMCTL_WIDTH_H
#define HMMCTL_WIDTH_H

#include "student.h"

/* As student_build(), but it exits on an error.  An @align other than 0 replaces the course's. */
struct student student_from(char *const *sources, const char *flags, uint64_t align);

#endif /* HMMCTL_WIDTH_H */
