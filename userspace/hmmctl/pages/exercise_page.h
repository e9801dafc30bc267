/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The page of hmmctl exercise, which steps through it under all of its fits at once. */
#ifndef HMMCTL_EXERCISE_PAGE_H
#define HMMCTL_EXERCISE_PAGE_H

#include "exercise/answer.h"
#include "page.h"

void exercise_page_write(FILE *out, const struct problem *problem, const struct answer *answers);

#endif /* HMMCTL_EXERCISE_PAGE_H */
