/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/*
 * Files that commands write.  An output appears whole or not at all, and takes
 * the place only of an earlier output of its kind.
 */
#ifndef HMMCTL_OUTPUT_H
#define HMMCTL_OUTPUT_H

#include <stdio.h>

#include "cli.h"

#define FORCE_OPTION OPTION("force", OPT_FORCE, NULL, "overwrite a file of any kind")

/**
 * struct output_kind - what a command writes
 * @name: for messages, such as "a trace"
 * @recognise: whether a file that starts with the string @start, which it may cut up, is one
 */
struct output_kind {
	const char *name;
	bool (*recognise)(char *start);
};

/**
 * struct output - a file being written; the caller sets the first three members
 * @path: as the user gave it; "-" is standard output
 * @kind: of the contents
 * @force: overwrite a file of another kind too
 * @file: where the contents go
 * @target: @path without symbolic links; NULL for a stream, which gets the contents as they come
 */
struct output {
	const char *path;
	const struct output_kind *kind;
	bool force;
	FILE *file;
	char *target;
};

/* Returns 0, or says why not and returns an exit status.  @path is left as it is for now. */
int output_open(struct output *output);

/* Put the contents in place.  If that fails, this says why and returns false. */
bool output_commit(struct output *output);
void output_discard(struct output *output);

/* Whether @path is a regular file of @kind, compressed or not. */
bool output_is_kind(const char *path, const struct output_kind *kind);

bool output_is_stdout(const char *path);

/* Exit if the output @path is the file @input, which may be "-". */
void output_protect_input(const char *path, const char *input);

#endif /* HMMCTL_OUTPUT_H */
