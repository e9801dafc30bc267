// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "own.h"

struct trial *trial;

static void *between_guards(size_t size, int flags, int fd)
{
	const size_t page = getpagesize();
	char *range;

	size = roundup(size ?: 1, page);
	range = mmap(NULL, size + 2 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (range == MAP_FAILED)
		return MAP_FAILED;
	return mmap(range + page, size, PROT_READ | PROT_WRITE, flags | MAP_FIXED | MAP_POPULATE,
		    fd, 0);
}

void own_start(void)
{
	trial = between_guards(sizeof(*trial), MAP_SHARED, TRIAL_STATE_FD);
	if (trial == MAP_FAILED) {
		dprintf(STDERR_FILENO, "hmm-trial is run by 'hmmctl compare --against'\n");
		_exit(2);
	}
	close(TRIAL_STATE_FD);
}

void *own_memory(size_t size)
{
	void *memory = between_guards(size, MAP_PRIVATE | MAP_ANONYMOUS, -1);

	if (memory == MAP_FAILED)
		own_fail("get memory for the table of blocks");
	return memory;
}

void own_stop(enum trial_fault fault)
{
	trial->fault = fault;
	trial->phase = TRIAL_ENDED;
	_exit(0);
}

void own_fail(const char *doing)
{
	dprintf(STDERR_FILENO, "hmm-trial: cannot %s: %m\n", doing);
	own_stop(FAULT_OURS);
}
