/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Finding other processes' heaps, with no more rights than a debugger would need. */
#ifndef HMMCTL_PROCESS_H
#define HMMCTL_PROCESS_H

#include "cli.h"

struct holder {
	int pid;
	int fd;
	uint64_t heap;
	uint64_t client;
	char *name;
};

/* The open clients of the processes whose ids match @pattern. */
struct holder *find_holders(const char *pattern, size_t *count);
void free_holders(struct holder *holders, size_t count);

/* A descriptor for the newest heap of @pid, or a negative errno value. */
int process_heap_fd(uint64_t pid);

/* The address of heap @id in @pid, if the drop-in malloc has it there; or else 0. */
uint64_t process_malloc_base(uint64_t pid, uint64_t id);

/* Whether @pid is a forked child whose drop-in malloc still has its parent's heap, @id. */
bool process_malloc_is_inherited(uint64_t pid, uint64_t id);

#endif /* HMMCTL_PROCESS_H */
