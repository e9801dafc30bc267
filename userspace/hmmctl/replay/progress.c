// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "progress.h"

static bool shown;

/* The cursor goes back to the start, so that a message overwrites the line. */
void progress(const char *doing, uint64_t ops)
{
	if (ops % 32768 || !ops || !isatty(STDERR_FILENO))
		return;
	fprintf(stderr, "%s: %" PRIu64 " operations\033[K\r", doing, ops);
	shown = true;
}

void progress_clear(void)
{
	if (shown)
		fputs("\033[K", stderr);
	shown = false;
}
