// SPDX-License-Identifier: GPL-2.0 OR MIT
/* For record_test.sh: processes that start others, in the way that the argument names. */
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static void allocate(int count, size_t size)
{
	while (count--)
		if (!malloc(size))
			abort();
}

/* The daemon starts its work only once the program has ended and closed the pipe. */
static int become_daemon(void)
{
	int ends[2];
	char byte;

	allocate(1, 10);
	if (pipe(ends))
		return 1;
	if (fork())
		return 0;
	close(ends[1]);
	if (read(ends[0], &byte, 1) || daemon(1, 1))
		return 1;
	closefrom(3);
	usleep(100000);
	allocate(20, 999);
	return 0;
}

/* Prints its pid once it has made its blocks, and goes on when the FIFO @path is opened. */
static int serve(const char *path)
{
	if (daemon(1, 1))
		return 1;
	allocate(20, 999);
	dprintf(STDOUT_FILENO, "%d\n", getpid());
	if (open(path, O_RDONLY) < 0)
		return 1;
	allocate(10000, 888);
	return dprintf(STDOUT_FILENO, "done\n") < 0;
}

static int inherit(void)
{
	void *blocks[100];

	/* These fill more than a chunk of the log. */
	for (int i = 0; i < 1500; i++)
		free(malloc(1));
	for (int i = 0; i < 100; i++)
		blocks[i] = malloc(10000);
	if (!fork()) {
		for (int i = 0; i < 50; i++)
			free(blocks[i]);
		if (!fork())
			_exit(!realloc(blocks[60], 20000));
		_exit(wait(NULL) < 0);
	}
	allocate(1, 7777);
	free(blocks[99]);
	return wait(NULL) < 0;
}

static int spawn(char *const *argv)
{
	return posix_spawnp(NULL, argv[0], NULL, NULL, argv, environ) || wait(NULL) < 0;
}

int main(int argc, char **argv)
{
	if (argc == 2 && !strcmp(argv[1], "daemon"))
		return become_daemon();
	if (argc == 2 && !strcmp(argv[1], "inherit"))
		return inherit();
	if (argc == 3 && !strcmp(argv[1], "serve"))
		return serve(argv[2]);
	if (argc >= 3 && !strcmp(argv[1], "spawn"))
		return spawn(argv + 2);
	if (argc == 3 && !strcmp(argv[1], "close-and-exec")) {
		closefrom(3);
		return execlp(argv[2], argv[2], NULL);
	}
	if (argc == 3 && !strcmp(argv[1], "copy")) {
		free(reallocarray(strdup(argv[2]), 2, 50));
		return 0;
	}
	allocate(5, 4321);
	return 0;
}
