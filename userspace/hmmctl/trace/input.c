// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "input.h"

struct gunzip {
	int fd;
	pid_t pid;
};

/* A damaged archive is a read error, not a short trace. */
static ssize_t gunzip_read(void *cookie, char *buffer, size_t size)
{
	struct gunzip *gunzip = cookie;
	ssize_t got = read(gunzip->fd, buffer, size);
	int status = 0;

	if (!got && gunzip->pid) {
		waitpid(gunzip->pid, &status, 0);
		gunzip->pid = 0;
	}
	if (!status)
		return got;
	errno = EBADMSG;
	return -1;
}

static int gunzip_close(void *cookie)
{
	struct gunzip *gunzip = cookie;

	close(gunzip->fd);
	if (gunzip->pid)
		waitpid(gunzip->pid, NULL, 0);
	free(gunzip);
	return 0;
}

static FILE *gunzip_open(int fd)
{
	static const cookie_io_functions_t io = { .read = gunzip_read, .close = gunzip_close };
	static char *const argv[] = { "gzip", "-dc", NULL };
	struct gunzip *gunzip = calloc(1, sizeof(*gunzip));
	posix_spawn_file_actions_t actions;
	int ends[2], err;
	FILE *in;

	if (!gunzip || pipe2(ends, O_CLOEXEC)) {
		free(gunzip);
		return NULL;
	}
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fd, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	err = posix_spawnp(&gunzip->pid, argv[0], &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	close(ends[1]);
	gunzip->fd = ends[0];

	in = err ? NULL : fopencookie(gunzip, "r", io);
	if (!in) {
		gunzip_close(gunzip);
		errno = err == ENOENT ? ENOPKG : err ?: ENOMEM;
	}
	return in;
}

FILE *input_open(const char *path)
{
	FILE *plain = strcmp(path, "-") ? fopen(path, "re") : stdin, *in;
	char magic[2];

	if (!plain || pread(fileno(plain), magic, 2, 0) != 2 || memcmp(magic, "\x1f\x8b", 2))
		return plain;
	in = gunzip_open(fileno(plain));
	fclose(plain);
	return in;
}
