// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "array.h"
#include "probe.h"

/* See the kernel's admin-guide/mm/pagemap.rst. */
#define PAGE_PRESENT	(1ULL << 63)
#define PAGE_OF_FILE	(1ULL << 61)
#define PAGE_EXCLUSIVE	(1ULL << 56)

#define ENTRIES		4096

/* The kernel's count of anonymous pages lags by up to so many. */
#define COUNT_SLACK	512

/**
 * struct mapping - a line of the file maps
 * @start: its first address
 * @end: the one after its last
 * @is_writable: the program may write to it
 * @inode: 0 if it is anonymous
 * @name: in the line, with its line end
 */
struct mapping {
	uint64_t start, end;
	bool is_writable;
	uint64_t inode;
	const char *name;
};

static bool next_mapping(FILE *maps, char **line, size_t *room, struct mapping *mapping)
{
	char rights[5];
	int name;

	if (getline(line, room, maps) < 0 ||
	    sscanf(*line, "%" SCNx64 "-%" SCNx64 " %4s %*s %*s %" SCNu64 " %n", &mapping->start,
		   &mapping->end, rights, &mapping->inode, &name) != 4)
		return false;
	mapping->is_writable = rights[1] == 'w';
	mapping->name = *line + name;
	return true;
}

static int open_in_proc(pid_t pid, const char *name)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/%s", pid, name);
	return open(path, O_RDONLY | O_CLOEXEC);
}

bool probe_open(struct probe *probe, pid_t pid, ino_t log)
{
	const int maps = open_in_proc(pid, "maps");
	struct mapping mapping = {};
	char *line = NULL;
	size_t room = 0;

	*probe = (struct probe){ .pid = pid, .pagemap = -1 };
	probe->maps = maps < 0 ? NULL : fdopen(maps, "r");
	if (!probe->maps)
		return true;
	while (mapping.inode != log && next_mapping(probe->maps, &line, &room, &mapping))
		;
	free(line);
	probe->pagemap = open_in_proc(pid, "pagemap");
	return mapping.inode == log;
}

void probe_close(struct probe *probe)
{
	if (probe->maps)
		fclose(probe->maps);
	if (probe->pagemap >= 0)
		close(probe->pagemap);
}

static uint64_t status_bytes(const char *status, const char *key)
{
	const char *line = strstr(status, key);

	return line ? strtoull(line + strlen(key), NULL, 10) * 1024 : 0;
}

static void read_status(pid_t pid, struct sample *sample)
{
	const int fd = open_in_proc(pid, "status");
	char status[8192] = "";

	if (fd < 0)
		return;
	if (read(fd, status, sizeof(status) - 1) > 0) {
		sample->resident = status_bytes(status, "\nRssAnon:");
		sample->peak = status_bytes(status, "\nVmHWM:");
	}
	close(fd);
}

/**
 * struct scan - a walk over the page tables
 * @reading: gets the groups
 * @page: the size of one
 * @wanted: what an anonymous page must be, to count
 * @anonymous: such pages so far
 * @of_module: pages in the heap of hmm's own malloc, which the kernel does not call anonymous
 */
struct scan {
	struct reading *reading;
	uint64_t page;
	uint64_t wanted;
	uint64_t anonymous, of_module;
};

static void add_page(struct scan *scan, uint64_t number, bool is_heap)
{
	const uint64_t address = number / GROUP_PAGES * GROUP_PAGES * scan->page;
	struct reading *r = scan->reading;

	if (!r->count || r->groups[r->count - 1].address != address)
		APPEND(r->groups, r->count, (struct page_group){ address, .is_heap = true });
	r->groups[r->count - 1].resident |= 1ULL << number % GROUP_PAGES;
	r->groups[r->count - 1].is_heap &= is_heap;
}

static void scan_mapping(struct scan *scan, int pagemap, const struct mapping *mapping)
{
	const bool of_module = strstr(mapping->name, "[hmm]") || strstr(mapping->name, HMM_DEVICE);
	const bool is_heap = of_module || !strcmp(mapping->name, "[heap]\n");
	const uint64_t wanted = of_module ? PAGE_PRESENT : scan->wanted;
	const uint64_t looked_at = of_module ? wanted : wanted | PAGE_OF_FILE;
	uint64_t *count = of_module ? &scan->of_module : &scan->anonymous;
	uint64_t entries[ENTRIES], number = mapping->start / scan->page;

	if (!mapping->is_writable || (mapping->inode && !of_module))
		return;
	while (number < mapping->end / scan->page) {
		const size_t most = MIN(ENTRIES, mapping->end / scan->page - number);
		const ssize_t got = pread(pagemap, entries, most * sizeof(*entries),
					  number * sizeof(*entries));

		if (got <= 0)
			return;
		for (size_t i = 0; i < got / sizeof(*entries); i++, number++) {
			if ((entries[i] & looked_at) != wanted)
				continue;
			add_page(scan, number, is_heap);
			++*count;
		}
	}
}

static void scan_all(struct scan *scan, const struct probe *probe, uint64_t wanted)
{
	struct mapping mapping;
	char *line = NULL;
	size_t room = 0;

	*scan = (struct scan){ scan->reading, scan->page, .wanted = wanted };
	scan->reading->count = 0;
	/* Otherwise the text could come from the stream's buffer again. */
	fflush(probe->maps);
	rewind(probe->maps);
	while (next_mapping(probe->maps, &line, &room, &mapping))
		scan_mapping(scan, probe->pagemap, &mapping);
	free(line);
}

bool probe_read(const struct probe *probe, struct reading *reading)
{
	struct scan scan = { .reading = reading, .page = getpagesize() };
	struct sample *sample = &reading->sample;
	uint64_t entry;

	*reading = (struct reading){};
	read_status(probe->pid, sample);
	if (probe->pagemap < 0)
		return sample->peak;

	scan_all(&scan, probe, PAGE_PRESENT);
	/* Memory that has only been read is the shared page of zeroes, and costs nothing. */
	if (sample->peak && scan.anonymous > sample->resident / scan.page * 17 / 16 + COUNT_SLACK)
		scan_all(&scan, probe, PAGE_PRESENT | PAGE_EXCLUSIVE);
	sample->resident = MAX(sample->resident, scan.anonymous * scan.page) +
			   scan.of_module * scan.page;
	sample->peak = MAX(sample->peak, sample->resident);

	/* This file stays with the address space that it was opened for, and ends with it. */
	return pread(probe->pagemap, &entry, sizeof(entry), 0) > 0;
}
