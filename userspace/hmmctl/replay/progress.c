// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <time.h>
#include <unistd.h>

#include "progress.h"

#define OPS_PER_LOOK		4096
#define TERMINAL_PAUSE_MS	100
#define LINES_PAUSE_MS		3000

static bool shown;

/* Whether @pause has gone by since the latest report, or since the first call. */
static bool is_due(uint64_t pause)
{
	static uint64_t latest;
	struct timespec time;
	uint64_t now;

	clock_gettime(CLOCK_MONOTONIC, &time);
	now = time.tv_sec * 1000ULL + time.tv_nsec / 1000000;
	if (latest && now - latest < pause)
		return false;
	latest = now;
	return true;
}

void progress(const char *doing, uint64_t ops, uint64_t total)
{
	if (ops && ops % OPS_PER_LOOK == 0)
		progress_now(doing, ops, total);
}

void progress_now(const char *doing, uint64_t ops, uint64_t total)
{
	const char *style;
	bool in_lines;

	/* In a guest, standard error is a pipe even if a terminal shows it in the end. */
	style = getenv("HMM_PROGRESS") ?: "";
	in_lines = !strcmp(style, "lines");
	if (!in_lines && strcmp(style, "terminal") && !isatty(STDERR_FILENO))
		return;
	if (!is_due(in_lines ? LINES_PAUSE_MS : TERMINAL_PAUSE_MS))
		return;

	if (total)
		fprintf(stderr, "%s: %" PRIu64 "%%", doing, 100 * ops / total);
	else
		fprintf(stderr, "%s: %" PRIu64 " operations", doing, ops);
	/* The cursor goes back to the start, so that a message overwrites the line. */
	fputs(in_lines ? "\n" : "\033[K\r", stderr);
	shown = !in_lines;
}

void progress_add(struct progress *shared, uint64_t ops)
{
	const uint64_t done = __atomic_add_fetch(&shared->ops, ops, __ATOMIC_RELAXED);

	if (done % OPS_PER_LOOK >= ops || ftrylockfile(stderr))
		return;
	progress_now(shared->doing, MIN(done, shared->total), shared->total);
	funlockfile(stderr);
}

void progress_clear(void)
{
	if (shown)
		fputs("\033[K", stderr);
	shown = false;
}
