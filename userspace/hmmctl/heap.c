// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "heap.h"
#include "process.h"

struct hmm *myheap_open(uint32_t flags)
{
	struct hmm *heap;

	must(hmm_open(flags, &heap), "open MyHeap");
	return heap;
}

struct hmm *named_heap_open(const char *name, const struct hmm_config *config, uint32_t flags)
{
	struct hmm *heap;
	int ret = hmm_attach(name, config, flags, 0, &heap);

	if (ret == -EACCES && !access(HMM_DEVICE, flags & HMM_FILE_READ_ONLY ? R_OK : W_OK))
		errx(EXIT_FAILURE, "no permission for the heap '%s': its file, %s%s, decides"
		     " who may use it; ask its owner to change its mode, or use another name",
		     name, strchr(name, '/') ? "" : HMM_NAME_PREFIX, name);
	if (ret < 0)
		errx(ret == -EDESTADDRREQ || ret == -ENAMETOOLONG ? EXIT_USAGE : EXIT_FAILURE,
		     "cannot open the heap '%.64s': %s", name, hmm_strerror(ret));
	return heap;
}

static struct hmm *process_heap_open(const char *pid)
{
	const uint64_t number = cli_size("--pid", pid);
	int fd = process_heap_fd(number);
	struct hmm *heap;

	if (fd == -ENOENT)
		errx(EXIT_FAILURE, "process %s has no heap that you may see: try 'hmmctl heaps'",
		     pid);
	if (fd < 0)
		errx(EXIT_FAILURE, "cannot reach the heap of process %s: %s%s", pid, strerror(-fd),
		     fd == -EPERM ? ": this takes the right to debug it" : "");
	/* Not mapped, which would have the client listed under this process. */
	heap = xcalloc(1, sizeof(*heap));
	heap->fd = fd;
	if (process_malloc_is_inherited(number, heap_info(heap).heap))
		warnx("process %" PRIu64 " has not needed the kernel since it was forked, "
		      "so the kernel's figures and blocks are those of its parent's heap", number);
	return heap;
}

struct hmm *heap_open(const struct cli *cli)
{
	const char *const *given = cli->options;

	cli_exclusive(cli, (const int[]){ OPT_PID, OPT_HEAP, 0 }, "--pid and --heap");
	if (given[OPT_HEAP])
		return named_heap_open(given[OPT_HEAP], NULL,
				       HMM_FILE_READ_ONLY | HMM_FILE_EXISTING);
	if (given[OPT_PID])
		return process_heap_open(given[OPT_PID]);
	return myheap_open(HMM_FILE_READ_ONLY);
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
