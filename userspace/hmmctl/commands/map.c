// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl map: a heap drawn in the terminal. */
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>
#include <unistd.h>

#include "heap.h"
#include "replay/player.h"
#include "rules.h"

#define MARGIN		12
#define MAX_SIDE	1000

enum { CELL_LIVE, CELL_MOSTLY_LIVE, CELL_MOSTLY_FREE, CELL_FREE };

static const struct {
	char mark;
	const char *colour;
	const char *meaning;
} cell_kinds[] = {
	[CELL_LIVE] = { '#', "34", "live" },
	[CELL_MOSTLY_LIVE] = { '+', "36", "mostly live" },
	[CELL_MOSTLY_FREE] = { '-', "33", "mostly free" },
	[CELL_FREE] = { '.', "31", "free" },
};

static void put_cell(unsigned int kind, bool colour)
{
	if (colour)
		printf("\033[%sm%c\033[m", cell_kinds[kind].colour, cell_kinds[kind].mark);
	else
		putchar(cell_kinds[kind].mark);
}

static unsigned int kind_of(uint64_t free_bytes, uint64_t size)
{
	if (!free_bytes || free_bytes >= size)
		return free_bytes ? CELL_FREE : CELL_LIVE;
	return 2 * free_bytes < size ? CELL_MOSTLY_LIVE : CELL_MOSTLY_FREE;
}

static void draw(const struct hmm *heap, uint64_t width, uint64_t rows)
{
	struct walker walker = { .heap = heap };
	const struct hmm_info info = heap_info(heap);
	uint64_t base = info.format.base, size = info.brk - base;
	uint64_t scale = roundup(howmany(size ?: 1, width * rows), info.config.align);
	uint64_t cells = howmany(size, scale), *free_bytes = xcalloc(cells + 1, sizeof(uint64_t));
	bool colour = isatty(STDOUT_FILENO) && !getenv("NO_COLOR");
	const struct hmm_block *block;

	while ((block = walker_next(&walker))) {
		uint64_t at = block->start - base, end = MIN(at + block->size, size);

		for (uint64_t i = at / scale; at < end; at = ++i * scale)
			free_bytes[i] += MIN(end, (i + 1) * scale) - at;
	}

	printf("break %llu: %llu bytes in %llu live blocks, %llu in %llu free\n", info.brk,
	       info.live.bytes, info.live.blocks, info.free.bytes, info.free.blocks);
	for (uint64_t i = 0; i < cells; i++) {
		if (i % width == 0)
			printf("%*" PRIu64 " ", MARGIN - 1, base + i * scale);
		put_cell(kind_of(free_bytes[i], MIN(scale, size - i * scale)), colour);
		if ((i + 1) % width == 0 || i + 1 == cells)
			putchar('\n');
	}
	printf("a cell is %" PRIu64 " bytes:", scale);
	for (unsigned int kind = 0; kind < ARRAY_SIZE(cell_kinds); kind++) {
		printf("  ");
		put_cell(kind, colour);
		printf(" %s", cell_kinds[kind].meaning);
	}
	putchar('\n');
	free(free_bytes);
}

static uint64_t side(const char *what, const char *text, uint64_t otherwise)
{
	uint64_t value = text ? cli_size(what, text) : otherwise;

	if (!value || value > MAX_SIDE)
		errx(EXIT_USAGE, "%s takes a number from 1 to %d", what, MAX_SIDE);
	return value;
}

static uint64_t terminal_width(void)
{
	struct winsize size;

	if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) || size.ws_col <= MARGIN + 8)
		return 64;
	return MIN(size.ws_col - MARGIN - 1, MAX_SIDE) / 8 * 8;
}

static int cmd_map(const struct cli *cli)
{
	uint64_t width = side("--width", cli->options[OPT_WIDTH], terminal_width());
	uint64_t rows = side("--rows", cli->options[OPT_ROWS], 16);
	struct player player = {};
	int status;

	if (cli->count && (cli->options[OPT_PID] || cli->options[OPT_HEAP]))
		errx(EXIT_USAGE, "give only one of FILE, --pid and --heap");
	for (const struct argp_option *rule = rule_options + 1; rule->name; rule++)
		if (!cli->count && cli->options[rule->key])
			errx(EXIT_USAGE, "--%s needs a FILE to replay", rule->name);

	if (cli->count) {
		struct trace *trace = trace_must_open(cli->args[0]);
		const struct hmm_config config = rules_from(cli);

		player_start(&player, &config);
		player_run(&player, trace, PLAYER_CHUNK, NULL, NULL);
	} else {
		player.heap = heap_open(cli);
	}
	draw(player.heap, width, rows);
	status = player_status(&player);
	player_end(&player);
	return status;
}

const struct command map_command = {
	.name = "map",
	.args = "[FILE]",
	.summary = "Draw a heap, or the one that the trace in FILE leaves.",
	.max_args = 1,
	.options = OPTIONS(OPTION("width", OPT_WIDTH, "N", "cells in a row"),
			   OPTION("rows", OPT_ROWS, "N", "the most rows"), PID_OPTION, HEAP_OPTION),
	.shared = rule_options,
	.run = cmd_map,
};
