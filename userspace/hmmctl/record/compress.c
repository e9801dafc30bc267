// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "compress.h"
#include "locate.h"

/* A trace is long and repeats itself, so the quick levels do well. */
static const struct compressor {
	const char *ending;
	char *const argv[3];
} compressors[] = {
	{ ".gz", { "gzip", "-3c" } },
	{ ".xz", { "xz", "-1c" } },
	{ ".zst", { "zstd", "-cq" } },
	{ ".bz2", { "bzip2", "-c" } },
};

const struct compressor *compressor_for(const char *path)
{
	const char *ending = strrchr(path, '.');
	char program[PATH_MAX];

	for (size_t i = 0; ending && i < ARRAY_SIZE(compressors); i++) {
		const struct compressor *compressor = &compressors[i];

		if (strcasecmp(ending, compressor->ending))
			continue;
		hmm_locate(compressor->argv[0], true, program);
		if (*program != '/')
			errx(EXIT_FAILURE, "cannot compress %s: install %s, or choose another name",
			     path, compressor->argv[0]);
		return compressor;
	}
	return NULL;
}

static bool compress(char *const *argv, struct conversion *process, int fd)
{
	posix_spawn_file_actions_t actions;
	int ends[2], error, status;
	bool written;
	FILE *out;
	pid_t pid;

	if (pipe2(ends, O_CLOEXEC))
		return false;
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, fd, STDOUT_FILENO);
	error = posix_spawnp(&pid, argv[0], &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	close(ends[0]);
	out = fdopen(ends[1], "w");
	if (!out)
		errx(EXIT_FAILURE, "out of memory");
	if (!error)
		convert_write(process, out);
	written = !(ferror(out) | fclose(out));
	return !error && waitpid(pid, &status, 0) == pid && !status && written;
}

bool compress_and_commit(const struct compressor *compressor, struct conversion *process,
			 struct output *output)
{
	if (!compressor) {
		convert_write(process, output->file);
	} else if (!compress(compressor->argv, process, fileno(output->file))) {
		warnx("cannot write %s: %s has failed", output->path, compressor->argv[0]);
		output_discard(output);
		return false;
	}
	return output_commit(output);
}
