/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* An exercise's answers, one for each of its fits, as text or as JSON. */
#ifndef HMMCTL_SHOW_H
#define HMMCTL_SHOW_H

#include "answer.h"

void show_text(const struct problem *problem, const struct answer *answers);
void show_json(const struct problem *problem, const struct answer *answers);

#endif /* HMMCTL_SHOW_H */
