/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* A student's allocator, built from its source by lib/hmm/driver/build. */
#ifndef HMMCTL_STUDENT_H
#define HMMCTL_STUDENT_H

#include "compare/allocator.h"
#include "cli.h"

/**
 * struct student - an allocator, and what its course expects of it
 * @allocator: its program, which lasts until hmmctl ends, and its alignment
 * @interface: the course's name
 * @frees_null: the course says that free(NULL) does nothing
 * @may_be_narrow: the course has built with -m32, and this program is not
 */
struct student {
	struct allocator allocator;
	char interface[64];
	bool frees_null;
	bool may_be_narrow;
};

bool student_is_source(const char *path);

/*
 * @sources ends with NULL, and @flags are words for the compiler.  Returns 0, or an exit status
 * after the compiler's own messages; those are dropped if @quiet.
 */
int student_build(struct student *student, char *const *sources, const char *flags, bool quiet);

/*
 * Name the code at @count @addresses, inlined calls too, as "function (file.c:LINE)".  What is not
 * the student's is left out.  Returns how many of @places, at most @room, are set; the caller
 * frees each.
 */
size_t student_places(const struct student *student, const uint64_t *addresses, size_t count,
		      char **places, size_t room);

#endif /* HMMCTL_STUDENT_H */
