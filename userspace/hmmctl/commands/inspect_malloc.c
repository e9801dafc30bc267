// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The process's own marks say where its blocks are, rather than the kernel's walk:
 * a forked child shows its parent's heap until it first calls the kernel.  The
 * process is not stopped, so a tag counts as damaged only if it is found so
 * several times over, in a block whose marks stay as they are.
 */
#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <unistd.h>

#include "heap.h"
#include "inspect_malloc.h"
#include "process.h"

#define LOOKS		8
#define WINDOW_BYTES	4096

/* A piece of the process's memory, as it was when it was read. */
struct window {
	uint64_t start;
	uint8_t bytes[WINDOW_BYTES];
};

/**
 * struct target - a process that runs on the drop-in malloc
 * @memory: its /proc/PID/mem
 * @base: of its heap
 * @ledger: a copy
 * @format: of its tags
 * @marks: the latest read of them
 * @tags: the latest read of the heap
 */
struct target {
	int memory;
	uint64_t base;
	struct hmm_ledger ledger;
	struct hmm_format format;
	struct window marks;
	struct window tags;
};

static void read_ledger(struct target *target)
{
	const size_t size = sizeof(target->ledger);
	const off_t at = target->base - HMM_MARKS_BELOW - size;

	if (pread(target->memory, &target->ledger, size, at) != (ssize_t)size)
		errx(EXIT_FAILURE, "cannot read the process's heap: it may have ended");
	target->ledger.granules = MIN(target->ledger.granules, HMM_MALLOC_SPAN / HMM_MALLOC_ALIGN);
}

/* False if @heap is not a drop-in malloc's. */
static bool open_target(struct target *target, const struct cli *cli, const struct hmm *heap)
{
	const struct hmm_info info = heap_info(heap);
	uint64_t pid;
	char *path;

	if (!cli->options[OPT_PID] || !(info.config.flags & HMM_CONFIG_NO_STORE))
		return false;
	pid = cli_size("--pid", cli->options[OPT_PID]);
	*target = (struct target){ .format = info.format };
	target->base = process_malloc_base(pid, info.heap);
	if (!target->base)
		return false;

	path = xasprintf("/proc/%" PRIu64 "/mem", pid);
	target->memory = open(path, O_RDONLY | O_CLOEXEC);
	if (target->memory < 0)
		err(EXIT_FAILURE, "cannot read %s (this takes the right to debug it)", path);
	free(path);
	read_ledger(target);
	return true;
}

bool malloc_ledger(const struct cli *cli, const struct hmm *heap, struct hmm_ledger *ledger)
{
	struct target target;

	if (!open_target(&target, cli, heap))
		return false;
	close(target.memory);
	*ledger = target.ledger;
	return true;
}

/* NULL if the process has nothing at @address, as when it has just freed a block. */
static const void *peek(const struct target *target, struct window *window, uint64_t address)
{
	const uint64_t start = address / WINDOW_BYTES * WINDOW_BYTES;

	if (window->start != start) {
		window->start = 0;
		if (pread(target->memory, window->bytes, WINDOW_BYTES, start) != WINDOW_BYTES)
			return NULL;
		window->start = start;
	}
	return &window->bytes[address - start];
}

static uint8_t marks_around(struct target *target, uint64_t granule)
{
	const uint64_t address = target->base - HMM_MARKS_BELOW + granule / HMM_MARKS_PER_BYTE;
	const uint8_t *byte = peek(target, &target->marks, address);

	if (!byte)
		errx(EXIT_FAILURE, "cannot read the process's heap: it may have ended");
	return *byte;
}

static enum hmm_mark mark_of(struct target *target, uint64_t granule)
{
	return marks_around(target, granule) >> granule % HMM_MARKS_PER_BYTE * 2 & 3;
}

static uint64_t next_mark(struct target *target, uint64_t granule)
{
	while (granule < target->ledger.granules && !mark_of(target, granule)) {
		if (marks_around(target, granule))
			granule++;
		else
			granule = roundup(granule + 1, HMM_MARKS_PER_BYTE);
	}
	return granule;
}

/* Whether the tag that @damage places differs from what it expects.  Fills in what was found. */
static bool differs(struct target *target, struct hmm_damage *damage)
{
	const void *tag = peek(target, &target->tags, target->base + damage->offset);

	if (!tag)
		return false;
	if (target->format.header == 8)
		damage->found = *(const uint64_t *)tag;
	else
		damage->found = *(const uint32_t *)tag;
	return damage->found != damage->expected;
}

/* A new block gets its header a moment before its mark, and the process may be stopped between. */
static bool could_be_live(const struct target *target, uint64_t tag)
{
	const uint64_t bytes = tag - hmm_live_tag(&target->format, 0);

	return bytes && !(bytes % HMM_MALLOC_ALIGN) &&
	       bytes / HMM_MALLOC_ALIGN < target->ledger.granules;
}

enum { OWN_HEADER, OWN_FOOTER, FREE_HEADER, TAGS_OF_A_BLOCK };

/* Look at one tag of the block from @block to @end: its own, or the free block's after it. */
static bool is_damaged(struct target *target, uint64_t block, uint64_t end, int which,
		       struct hmm_damage *damage)
{
	const struct hmm_format *format = &target->format;
	const uint64_t cached = hmm_cached_bits(format);

	if (mark_of(target, block) != HMM_MARK_START || mark_of(target, end - 1) != HMM_MARK_END)
		return false;
	*damage = (struct hmm_damage){
		.offset = (which == OWN_HEADER ? block : end) * HMM_MALLOC_ALIGN - format->header,
		.expected = hmm_live_tag(format, (end - block) * HMM_MALLOC_ALIGN),
		.tag = HMM_TAG_HEADER,
	};
	if (which == OWN_FOOTER) {
		damage->offset -= format->footer;
		damage->tag = HMM_TAG_FOOTER;
		return format->footer && differs(target, damage);
	}
	if (which == FREE_HEADER) {
		damage->expected = hmm_free_tag(format);
		return !mark_of(target, end) && differs(target, damage) &&
		       !could_be_live(target, damage->found) &&
		       !could_be_live(target, damage->found ^ cached);
	}
	return differs(target, damage) && damage->found != (damage->expected ^ cached);
}

static bool stays_damaged(struct target *target, uint64_t block, uint64_t end, int which,
			  const struct hmm_damage *first)
{
	struct hmm_damage again;

	for (int look = 1; look < LOOKS; look++) {
		target->marks.start = 0;
		target->tags.start = 0;
		if (!is_damaged(target, block, end, which, &again) || again.found != first->found)
			return false;
	}
	return next_mark(target, block + 1) == end - 1;
}

uint64_t malloc_check(const struct cli *cli, const struct hmm *heap, struct hmm_damage *damage,
		      size_t room)
{
	uint64_t block, total = 0;
	struct target target;

	if (!open_target(&target, cli, heap))
		return 0;
	for (block = next_mark(&target, 0); block < target.ledger.granules;) {
		const uint64_t next = next_mark(&target, block + 1);
		struct hmm_damage found;

		for (int which = 0; which < TAGS_OF_A_BLOCK; which++) {
			if (!is_damaged(&target, block, next + 1, which, &found) ||
			    !stays_damaged(&target, block, next + 1, which, &found))
				continue;
			if (total < room)
				damage[total] = found;
			total++;
		}
		block = next;
	}
	close(target.memory);
	return total;
}
