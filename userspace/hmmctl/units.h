/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Figures as a sentence has them. */
#ifndef HMMCTL_UNITS_H
#define HMMCTL_UNITS_H

#include <stdbool.h>
#include <stdint.h>

struct short_text {
	char text[32];
};

/* A short number and a unit, as in "19.4 MiB". */
struct short_text size_text(uint64_t bytes);

/* With commas, as in "5,000". */
struct short_text count_text(uint64_t count);

/* The strings last until the end of the statement. */
#define SIZE_TEXT(bytes)	(size_text(bytes).text)
#define COUNT_TEXT(count)	(count_text(count).text)

/* Whether two measures of a program's memory differ by more than its code and libraries explain. */
bool sizes_far_apart(uint64_t one, uint64_t other);

#endif /* HMMCTL_UNITS_H */
