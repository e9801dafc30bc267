/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Lines that are made of words: malloc-lab traces, plain comma scripts and mtrace logs. */
#ifndef HMMCTL_PARSE_H
#define HMMCTL_PARSE_H

#include "line.h"

/* Cuts @text up.  Returns NULL, or what was expected; @line->format is set either way. */
const char *parse_line(char *text, struct line *line);

/* Store @text as the line's id (@field is 'i'), new id ('n') or size ('s').  Returns likewise. */
const char *parse_field(char field, const char *text, struct line *line);

#endif /* HMMCTL_PARSE_H */
