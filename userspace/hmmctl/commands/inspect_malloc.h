/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The tags of a drop-in malloc, which stand in the memory of the process that
 * --pid names.  For any other heap, these do nothing and return 0.
 */
#ifndef HMMCTL_INSPECT_MALLOC_H
#define HMMCTL_INSPECT_MALLOC_H

#include "cli.h"
#include "malloc_layout.h"

/* What the process has counted itself. */
bool malloc_ledger(const struct cli *cli, const struct hmm *heap, struct hmm_ledger *ledger);

/* How many tags are overwritten now.  The first @room go to @damage, by address. */
uint64_t malloc_check(const struct cli *cli, const struct hmm *heap, struct hmm_damage *damage,
		      size_t room);

#endif /* HMMCTL_INSPECT_MALLOC_H */
