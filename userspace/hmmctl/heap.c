// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>

#include "heap.h"

struct hmm *myheap_open(uint32_t flags)
{
	struct hmm *heap;

	must(hmm_open(flags, &heap), "open MyHeap");
	return heap;
}

struct hmm *heap_open(const struct cli *cli)
{
	const char *pid = cli->options[OPT_PID];
	struct hmm *heap;
	int fd;

	if (!pid)
		return myheap_open(HMM_FILE_READ_ONLY);
	fd = process_heap_fd(cli_size("--pid", pid));
	if (fd == -ENOENT)
		errx(EXIT_FAILURE, "process %s has no heap that you may see: try 'hmmctl heaps'",
		     pid);
	if (fd < 0)
		errx(EXIT_FAILURE, "cannot reach the heap of process %s: %s%s", pid, strerror(-fd),
		     fd == -EPERM ? ": this takes the right to debug it" : "");
	must(hmm_from_fd(fd, &heap), "map the heap");
	return heap;
}

struct hmm_info heap_info(const struct hmm *heap)
{
	struct hmm_info info;

	must(hmm_get_info(heap, &info), "read the heap's state");
	return info;
}

const struct hmm_block *walker_next(struct walker *walker)
{
	if (walker->used == walker->count) {
		walker->used = 0;
		walker->count = must(hmm_walk(walker->heap, walker->flags, &walker->cursor,
					      walker->page, HMM_PAGE_MAX), "walk the heap");
	}
	return walker->count ? &walker->page[walker->used++] : NULL;
}
