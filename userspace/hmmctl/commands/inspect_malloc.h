/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The tags of a drop-in malloc, which stand in the memory of the process that
 * --pid names.  For any other heap, these do nothing and return 0.
 */
#ifndef HMMCTL_INSPECT_MALLOC_H
#define HMMCTL_INSPECT_MALLOC_H

#include "cli.h"

/* How many overwritten tags the process has come across itself. */
uint64_t malloc_damage_met(const struct cli *cli, const struct hmm *heap);

/* How many are overwritten now.  The first @room go to @damage, by address. */
uint64_t malloc_check(const struct cli *cli, const struct hmm *heap, struct hmm_damage *damage,
		      size_t room);

#endif /* HMMCTL_INSPECT_MALLOC_H */
