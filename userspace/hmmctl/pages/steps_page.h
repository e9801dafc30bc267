/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* The page of hmmctl replay, which steps through a trace. */
#ifndef HMMCTL_STEPS_PAGE_H
#define HMMCTL_STEPS_PAGE_H

#include "page.h"
#include "replay/player.h"

/* The lines of a trace from @first to @last.  A @last of 0 asks for the usual number of steps. */
struct line_range {
	uint64_t first;
	uint64_t last;
};

/* As player_run(), with @player for the context of @each; and write the page for @lines. */
void steps_page_write(FILE *out, struct player *player, struct trace *trace, const char *preset,
		      struct line_range lines, player_watcher *each);

#endif /* HMMCTL_STEPS_PAGE_H */
