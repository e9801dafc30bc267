// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Finding other processes' heaps, with no more rights than a debugger would need. */
#include <errno.h>
#include <glob.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "heap.h"
#include "report.h"

struct holder {
	int pid;
	int fd;
	uint64_t heap;
	uint64_t client;
	char *name;
};

static bool read_holder(const char *path, struct holder *holder)
{
	FILE *in = fopen(path, "re");
	char *line = NULL;
	size_t room = 0;
	int found = 0;

	if (!in)
		return false;
	while (getline(&line, &room, in) > 0) {
		found += (sscanf(line, "hmm-heap: %" SCNu64, &holder->heap) == 1) +
			 (sscanf(line, "hmm-client: %" SCNu64, &holder->client) == 1);
		if (found == 2 && !holder->name)
			sscanf(line, "hmm-name: %m[^\n]", &holder->name);
	}
	free(line);
	fclose(in);
	return found == 2 && sscanf(path, "/proc/%d/fdinfo/%d", &holder->pid, &holder->fd) == 2;
}

/* The open clients of the processes that match @pattern. */
static struct holder *find_holders(const char *pattern, size_t *count)
{
	char *paths = xasprintf("/proc/%s/fdinfo/*", pattern);
	struct holder *holders;
	glob_t found = {};

	glob(paths, 0, NULL, &found);
	holders = xcalloc(found.gl_pathc + 1, sizeof(*holders));
	*count = 0;
	for (size_t i = 0; i < found.gl_pathc; i++)
		*count += read_holder(found.gl_pathv[i], &holders[*count]);
	globfree(&found);
	free(paths);
	return holders;
}

static void free_holders(struct holder *holders, size_t count)
{
	for (size_t i = 0; i < count; i++)
		free(holders[i].name);
	free(holders);
}

int process_heap_fd(uint64_t pid)
{
	char *pattern = xasprintf("%" PRIu64, pid);
	size_t count;
	struct holder *holders = find_holders(pattern, &count), newest = holders[0];
	int fd, pidfd;

	for (size_t i = 1; i < count; i++)
		if (holders[i].heap > newest.heap)
			newest = holders[i];
	free_holders(holders, count);
	free(pattern);
	if (!count)
		return -ENOENT;

	pidfd = syscall(SYS_pidfd_open, newest.pid, 0);
	if (pidfd < 0)
		return -errno;
	fd = syscall(SYS_pidfd_getfd, pidfd, newest.fd, 0);
	fd = fd < 0 ? -errno : fd;
	close(pidfd);
	return fd;
}

static void describe_command(struct record *row, int pid)
{
	char *path = xasprintf("/proc/%d/comm", pid), name[32] = "?";
	FILE *in = fopen(path, "re");

	if (in) {
		if (fgets(name, sizeof(name), in))
			*strchrnul(name, '\n') = '\0';
		fclose(in);
	}
	record_text(row, "command", name);
	free(path);
}

/* As --heap takes it. */
static void describe_name(struct record *row, const char *path)
{
	const size_t prefix = strlen(HMM_NAME_PREFIX);

	if (!path)
		record_missing(row, "name");
	else if (!strncmp(path, HMM_NAME_PREFIX, prefix) && !strchr(path + prefix, '/'))
		record_text(row, "name", path + prefix);
	else
		record_text(row, "name", path);
}

static int cmd_heaps(const struct cli *cli)
{
	struct table table = {};
	size_t count;
	struct holder *holders = find_holders("[0-9]*", &count);

	for (size_t i = 0; i < count; i++) {
		struct record *row = table_add(&table);

		record_number(row, "heap", holders[i].heap);
		record_number(row, "client", holders[i].client);
		record_number(row, "pid", holders[i].pid);
		describe_command(row, holders[i].pid);
		describe_name(row, holders[i].name);
	}
	free_holders(holders, count);
	table_finish(&table, cli);
	return EXIT_SUCCESS;
}

const struct command heaps_command = {
	.name = "heaps",
	.summary = "List the processes that have a heap open."
		   "\vHeap 0 is MyHeap, and heap N is heap-N in debugfs.",
	.options = OPTIONS(JSON_OPTION),
	.run = cmd_heaps,
};
