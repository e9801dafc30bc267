// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Reading and writing the blocks of MyHeap. */
#include <stdio.h>
#include <string.h>

#include "heap.h"

#define FORCE_OPTION \
	OPTION("force", OPT_FORCE, NULL, "ignore the bounds of blocks, as a faulty program would")

/* Bytes from @offset to the end of its payload, or with --force to the break. */
static uint64_t room_at(const struct cli *cli, const struct hmm *heap, uint64_t offset)
{
	struct walker walker = { .heap = heap, .flags = HMM_WALK_ALL };
	const struct hmm_info info = heap_info(heap);
	const struct hmm_block *block;

	if (offset >= info.brk)
		errx(EXIT_FAILURE, "offset %" PRIu64 " is past the break, %llu", offset, info.brk);
	if (cli->options[OPT_FORCE])
		return info.brk - offset;
	while ((block = walker_next(&walker)) && block->start + info.format.header <= offset) {
		uint64_t end = block->start + block->size - info.format.footer;

		if (offset < end && !(block->flags & HMM_BLOCK_FREE))
			return end - offset;
	}
	errx(EXIT_FAILURE, "offset %" PRIu64 " is in no live block: see 'hmmctl list --blocks'",
	     offset);
}

static void check_fits(uint64_t size, uint64_t room, uint64_t offset)
{
	if (size > room)
		errx(EXIT_FAILURE, "there are only %" PRIu64 " bytes from offset %" PRIu64 " on",
		     room, offset);
}

static int cmd_read(const struct cli *cli)
{
	uint64_t offset = cli_size("offset", cli->args[0]);
	struct hmm *heap = myheap_open(HMM_FILE_READ_ONLY);
	uint64_t room = room_at(cli, heap, offset);
	uint64_t size = cli->count > 1 ? cli_size("size", cli->args[1]) : room;

	check_fits(size, room, offset);
	fwrite((const char *)hmm_base(heap) + offset, 1, size, stdout);
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command read_command = {
	.name = "read",
	.args = "OFFSET [SIZE]",
	.summary = "Print a block's bytes, by default to its end.",
	.min_args = 1,
	.max_args = 2,
	.options = OPTIONS(FORCE_OPTION),
	.run = cmd_read,
};

static int cmd_write(const struct cli *cli)
{
	uint64_t size, offset = cli_size("offset", cli->args[0]);
	struct hmm *heap = myheap_open(0);
	uint64_t room = room_at(cli, heap, offset);
	char *input = NULL;

	if (cli->count > 1) {
		size = strlen(cli->args[1]);
	} else {
		input = xcalloc(room + 1, 1);
		size = fread(input, 1, room + 1, stdin);
		if (ferror(stdin))
			err(EXIT_FAILURE, "cannot read standard input");
		/* That may have taken long enough for the block to go. */
		room = room_at(cli, heap, offset);
	}
	check_fits(size, room, offset);
	memcpy((char *)hmm_base(heap) + offset, input ?: cli->args[1], size);
	free(input);
	hmm_close(heap);
	return EXIT_SUCCESS;
}

const struct command write_command = {
	.name = "write",
	.args = "OFFSET [TEXT]",
	.summary = "Put TEXT, or standard input, into a block."
		   "\vIf it does not fit, nothing is written.",
	.min_args = 1,
	.max_args = 2,
	.options = OPTIONS(FORCE_OPTION),
	.run = cmd_write,
};
