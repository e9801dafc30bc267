/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * The malloc lab's header, for a file that has none beside it.  Editions differ in the type of
 * mm_init and of sizes, so those are left to the student's own definitions.
 */
#ifndef HMM_MM_H
#define HMM_MM_H

#include <stdint.h>
#include <stdio.h>

#define ANY_ARGUMENTS ()

void *mm_malloc ANY_ARGUMENTS;
void *mm_realloc ANY_ARGUMENTS;
void *mm_calloc ANY_ARGUMENTS;
void mm_free(void *payload);

/* A file of the 64-bit edition may rely on this header for these; ../build looks. */
#ifdef MM_BOOL_init
#include <stdbool.h>
bool mm_init(void);
#endif
#ifdef MM_BOOL_checkheap
_Bool mm_checkheap ANY_ARGUMENTS;
#endif

/* The 32-bit edition asks who has written the file. */
#define team_t struct mm_team

struct mm_team {
	const char *teamname, *name1, *id1, *name2, *id2, *name3, *id3;
};

#endif /* HMM_MM_H */
