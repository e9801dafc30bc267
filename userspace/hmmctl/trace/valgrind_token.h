/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The pieces that valgrind --trace-malloc=yes writes, each with one system call. */
#ifndef HMMCTL_VALGRIND_TOKEN_H
#define HMMCTL_VALGRIND_TOKEN_H

#include "line.h"

enum token_kind {
	TOKEN_MESSAGE,	/* any other line of valgrind's */
	TOKEN_COMMAND,	/* the message that starts a program */
	TOKEN_ALLOC,
	TOKEN_REALLOC,
	TOKEN_FREE,
	TOKEN_QUERY,	/* malloc_usable_size, which has a result but changes nothing */
	TOKEN_REFUSED,	/* a calloc that overflows, and gets no result */
	TOKEN_RESULT,
};

/**
 * struct token - one piece
 * @kind: what it is
 * @pid: its writer's, which shows only if it takes itself to be starting a line; else 0
 * @address: the block of a call, or a result
 * @size: bytes asked for
 */
struct token {
	enum token_kind kind;
	uint64_t pid;
	uint64_t address;
	uint64_t size;
};

/* Find the first piece in @text, among whatever else is there.  Returns its end, or NULL. */
const char *valgrind_token(const char *text, struct token *token);

#endif /* HMMCTL_VALGRIND_TOKEN_H */
