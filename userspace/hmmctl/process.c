// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <glob.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "malloc_layout.h"
#include "process.h"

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

struct holder *find_holders(const char *pattern, size_t *count)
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

void free_holders(struct holder *holders, size_t count)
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

/* The stamp, if the descriptor that @path describes is malloc's own for heap @id. */
static uint64_t stamp_from(const char *path, uint64_t id)
{
	uint64_t value, stamp = 0;
	FILE *in = fopen(path, "re");
	bool is_heap = false;
	char line[128];

	if (!in)
		return 0;
	while (fgets(line, sizeof(line), in)) {
		if (sscanf(line, "pos: %" SCNu64, &value) == 1 && hmm_stamp_base(value))
			stamp = value;
		if (sscanf(line, "hmm-heap: %" SCNu64, &value) == 1)
			is_heap = value == id;
	}
	fclose(in);
	return is_heap ? stamp : 0;
}

static uint64_t find_stamp(uint64_t pid, uint64_t id)
{
	char *pattern = xasprintf("/proc/%" PRIu64 "/fdinfo/*", pid);
	glob_t found = {};
	uint64_t stamp = 0;

	glob(pattern, 0, NULL, &found);
	for (size_t i = 0; i < found.gl_pathc && !stamp; i++)
		stamp = stamp_from(found.gl_pathv[i], id);
	globfree(&found);
	free(pattern);
	return stamp;
}

/* The id that the process knows itself by, which differs from @pid in a container. */
static uint64_t inner_pid(uint64_t pid)
{
	char *path = xasprintf("/proc/%" PRIu64 "/status", pid), line[512];
	FILE *in = fopen(path, "re");

	free(path);
	if (!in)
		return pid;
	while (fgets(line, sizeof(line), in))
		if (!strncmp(line, "NStgid:\t", strlen("NStgid:\t")))
			pid = strtoull(strrchr(line, '\t'), NULL, 10);
	fclose(in);
	return pid;
}

uint64_t process_malloc_base(uint64_t pid, uint64_t id)
{
	return hmm_stamp_base(find_stamp(pid, id));
}

bool process_malloc_is_inherited(uint64_t pid, uint64_t id)
{
	const uint64_t stamp = find_stamp(pid, id);

	return stamp && stamp % (1 << HMM_PID_BITS) != inner_pid(pid);
}
