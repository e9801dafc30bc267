/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* What /proc says of a recorded process's memory. */
#ifndef HMMCTL_RECORD_PROBE_H
#define HMMCTL_RECORD_PROBE_H

#include <sys/types.h>

#include "trace/recording.h"

/**
 * struct probe - the open files of one address space
 * @pid: its process
 * @maps: NULL if we may not read it
 * @pagemap: likewise -1
 */
struct probe {
	pid_t pid;
	FILE *maps;
	int pagemap;
};

/**
 * struct reading - the memory at one moment
 * @sample: all but its time
 * @groups: those with resident anonymous pages, by rising address; the caller frees them
 * @count: how many
 */
struct reading {
	struct sample sample;
	struct page_group *groups;
	size_t count;
};

/* False if @pid lacks the file @log, and so is some other process than the one that is meant. */
bool probe_open(struct probe *probe, pid_t pid, ino_t log);
void probe_close(struct probe *probe);

/* False once the address space is gone. */
bool probe_read(const struct probe *probe, struct reading *reading);

#endif /* HMMCTL_RECORD_PROBE_H */
