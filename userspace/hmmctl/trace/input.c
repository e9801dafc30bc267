// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The bytes of a trace, from a file or a pipe, through the programs that decompress them. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common.h"
#include "input.h"

#define MAGIC_MAX	4
#define LAYERS_MAX	3

static const struct compressor {
	const char *magic;
	char *const argv[4];
} compressors[] = {
	{ "\x1f\x8b", { "gzip", "-dc" } },
	{ "\xfd\x37zX", { "xz", "-dc" } },
	{ "BZh", { "bzip2", "-dc" } },
	/* Without --long, zstd refuses what was compressed with that option. */
	{ "\x28\xb5\x2f\xfd", { "zstd", "-dcq", "--long=31" } },
	/* pzstd starts with a frame that holds no data. */
	{ "\x50\x2a\x4d\x18", { "zstd", "-dcq", "--long=31" } },
};

/**
 * struct input - an open trace
 * @fd: gives the bytes that follow @ahead
 * @ahead: bytes that were read to look for a compressor's magic number
 * @ahead_count: how many of them are still to be handed out
 * @helpers: the processes between the file and @fd; a layer has up to two
 * @helper_count: how many
 * @damaged: one of them has failed
 */
struct input {
	int fd;
	char ahead[MAGIC_MAX];
	size_t ahead_count;
	pid_t helpers[2 * LAYERS_MAX];
	size_t helper_count;
	bool damaged;
};

/*
 * The last helper goes first.  Once it has failed, those that feed it may be
 * waiting for input that nobody needs.
 */
static void end_helpers(struct input *input, bool abandon)
{
	while (input->helper_count) {
		const pid_t pid = input->helpers[--input->helper_count];
		int status;

		if (abandon || input->damaged)
			kill(pid, SIGKILL);
		if (waitpid(pid, &status, 0) != pid || status)
			input->damaged = true;
	}
}

static ssize_t input_read(void *cookie, char *buffer, size_t size)
{
	struct input *input = cookie;
	ssize_t got = MIN(size, input->ahead_count);

	if (got) {
		memcpy(buffer, input->ahead, got);
		input->ahead_count -= got;
		memmove(input->ahead, input->ahead + got, input->ahead_count);
		return got;
	}
	got = read(input->fd, buffer, size);
	if (got)
		return got;

	/* Damaged data must be a read error, and never pass for a short trace. */
	end_helpers(input, false);
	errno = EBADMSG;
	return input->damaged ? -1 : 0;
}

static int input_close(void *cookie)
{
	struct input *input = cookie;

	end_helpers(input, true);
	close(input->fd);
	free(input);
	return 0;
}

static const struct compressor *find_compressor(struct input *input)
{
	while (input->ahead_count < MAGIC_MAX) {
		const ssize_t got = read(input->fd, input->ahead + input->ahead_count,
					 MAGIC_MAX - input->ahead_count);

		if (got <= 0)
			return NULL;
		input->ahead_count += got;
	}
	for (size_t i = 0; i < ARRAY_SIZE(compressors); i++)
		if (!memcmp(input->ahead, compressors[i].magic, strlen(compressors[i].magic)))
			return &compressors[i];
	return NULL;
}

/* From now on, read what the helper @pid writes into the pipe @ends. */
static void read_from_helper(struct input *input, pid_t pid, const int ends[2])
{
	if (pid > 0)
		input->helpers[input->helper_count++] = pid;
	close(ends[1]);
	close(input->fd);
	input->fd = ends[0];
	input->ahead_count = 0;
}

static void __attribute__((noreturn)) copy_and_exit(const struct input *input, int to)
{
	char buffer[65536];
	ssize_t got = input->ahead_count;

	memcpy(buffer, input->ahead, got);
	while (got > 0 && write(to, buffer, got) == got)
		got = read(input->fd, buffer, sizeof(buffer));
	_exit(got ? EXIT_FAILURE : EXIT_SUCCESS);
}

/* A pipe cannot be rewound, so a process sends the magic number again, and then the rest. */
static int unread_magic(struct input *input)
{
	int ends[2], error;
	pid_t pid;

	if (lseek(input->fd, -MAGIC_MAX, SEEK_CUR) >= 0)
		return 0;
	if (pipe2(ends, O_CLOEXEC))
		return errno;
	pid = fork();
	if (!pid) {
		close(ends[0]);
		copy_and_exit(input, ends[1]);
	}
	error = pid < 0 ? errno : 0;
	read_from_helper(input, pid, ends);
	return error;
}

/* Returns 0 or an errno value. */
static int decompress(struct input *input, char *const *argv)
{
	posix_spawn_file_actions_t actions;
	int ends[2], error;
	pid_t pid;

	/* If our parent had this signal ignored, the helpers' exit statuses would be lost. */
	signal(SIGCHLD, SIG_DFL);
	error = unread_magic(input);
	if (error)
		return error;
	if (pipe2(ends, O_CLOEXEC))
		return errno;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, input->fd, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	error = posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	read_from_helper(input, error ? 0 : pid, ends);
	return error;
}

static bool undo_compression(struct input *input, const char *name)
{
	for (unsigned int layer = 0; layer < LAYERS_MAX; layer++) {
		const struct compressor *compressor = find_compressor(input);
		int error;

		if (!compressor)
			break;
		error = decompress(input, compressor->argv);
		if (error) {
			warnx("cannot read %s: it is compressed with %s: %s", name,
			      compressor->argv[0],
			      error == ENOENT ? "install that program" : strerror(error));
			return false;
		}
	}
	return true;
}

FILE *input_open(const char *path, const char *name)
{
	static const cookie_io_functions_t io = { .read = input_read, .close = input_close };
	struct input *input = calloc(1, sizeof(*input));
	FILE *in = input ? fopencookie(input, "r", io) : NULL;

	if (!in) {
		warn("cannot read %s", name);
		free(input);
		return NULL;
	}
	if (strcmp(path, "-"))
		input->fd = open(path, O_RDONLY | O_CLOEXEC);
	else
		input->fd = fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);

	if (input->fd < 0) {
		warn("cannot read %s", name);
	} else if (isatty(input->fd)) {
		warnx("reading a trace from the terminal: end it with Ctrl-D, or name a file");
		return in;
	} else if (undo_compression(input, name)) {
		return in;
	}
	fclose(in);
	return NULL;
}
