/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The forms of an explanation. */
#ifndef HMMCTL_EXPLAIN_PRINT_H
#define HMMCTL_EXPLAIN_PRINT_H

#include "explanation.h"

void print_text(FILE *out, const struct explanation *explanation);
void print_json(FILE *out, const struct explanation *explanation);

/* A line for each stack, with the resident bytes that its blocks have or pin. */
void print_folded(FILE *out, const struct explanation *explanation);

#endif /* HMMCTL_EXPLAIN_PRINT_H */
