// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch.h"
#include "student.h"
#include "trial.h"

/* Where the script writes the program. */
#define PROGRAM_FD 3

/* What a tool prints, to be freed.  It has @program, unless that is -1, as PROGRAM_FD. */
static char *run_tool(char *const *argv, int program, bool quiet, int *status)
{
	posix_spawn_file_actions_t actions;
	char *text = NULL;
	size_t room = 0;
	int ends[2], error;
	pid_t child;
	FILE *in;

	signal(SIGCHLD, SIG_DFL);
	if (pipe2(ends, O_CLOEXEC))
		err(EXIT_FAILURE, "cannot make a pipe");
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
	if (program >= 0)
		posix_spawn_file_actions_adddup2(&actions, program, PROGRAM_FD);
	if (quiet)
		posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
	error = posix_spawnp(&child, argv[0], &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	if (error)
		errx(EXIT_FAILURE, "cannot run %s: %s", argv[0], strerror(error));

	close(ends[1]);
	in = fdopen(ends[0], "r");
	if (!in)
		err(EXIT_FAILURE, "cannot read from %s", argv[0]);
	if (getdelim(&text, &room, '\0', in) < 0) {
		free(text);
		text = xasprintf("%s", "");
	}
	fclose(in);
	waitpid(child, status, 0);
	return text;
}

bool student_is_source(const char *path)
{
	const char *dot = strrchr(path, '.');

	return dot && !strcmp(dot, ".c");
}

/* A file that is open for writing cannot be run, so it is opened again, for children to inherit. */
static char *keep_program(int written)
{
	char *path = xasprintf("/proc/self/fd/%d", written);
	const int fd = open(path, O_RDONLY | O_CLOEXEC);
	const int kept = fcntl(fd, F_DUPFD, TRIAL_STATE_FD + 1);

	if (kept < 0)
		err(EXIT_FAILURE, "cannot keep the allocator's program");
	close(fd);
	free(path);
	return xasprintf("/proc/self/fd/%d", kept);
}

static char **command_for(char *script, char *const *sources, const char *flags)
{
	size_t count = 0;
	char **argv;

	for (; sources[count]; count++)
		if (access(sources[count], R_OK))
			err(EXIT_USAGE, "cannot read the allocator %s", sources[count]);
	argv = xcalloc(count + 4, sizeof(*argv));
	argv[0] = "sh";
	argv[1] = script;
	argv[2] = (char *)flags;
	memcpy(argv + 3, sources, count * sizeof(*argv));
	return argv;
}

int student_build(struct student *student, char *const *sources, const char *flags, bool quiet)
{
	char *script = installed_path("driver/build"), *answer;
	char **argv = command_for(script, sources, flags);
	const int program = memfd_create("allocator", MFD_CLOEXEC);
	int status, frees_null, narrow;
	bool built;

	if (program < 0)
		err(EXIT_FAILURE, "cannot keep the allocator's program");
	*student = (struct student){ .allocator.name = sources[0] };
	answer = run_tool(argv, program, quiet, &status);
	built = !status && sscanf(answer, "%" SCNu64 " %d %d %63[^\n]", &student->allocator.align,
				  &frees_null, &narrow, student->interface) == 4;
	if (built) {
		student->allocator.program = keep_program(program);
		student->frees_null = frees_null;
		student->may_be_narrow = narrow;
	}
	close(program);
	free(answer);
	free(argv);
	free(script);
	if (built)
		return 0;
	return WIFEXITED(status) && WEXITSTATUS(status) == EXIT_USAGE ? EXIT_USAGE : EXIT_FAILURE;
}

/* The driver has no line numbers, and the C library's inline functions are not the student's. */
static char *place_from(const char *function, char *position)
{
	char *colon = strrchr(position, ':');
	const unsigned long line = colon ? strtoul(colon + 1, NULL, 10) : 0;

	if (!line || strstr(position, ".S:") ||
	    (!strncmp(position, "/usr/", 5) && strstr(position, "/include/")))
		return NULL;
	*colon = '\0';
	return xasprintf("%s (%s:%lu)", function, basename(position), line);
}

size_t student_places(const struct student *student, const uint64_t *addresses, size_t count,
		      char **places, size_t room)
{
	char **argv = xcalloc(count + 4, sizeof(*argv)), *text, *rest;
	size_t found = 0;
	int status;

	argv[0] = "addr2line";
	argv[1] = "-fie";
	argv[2] = (char *)student->allocator.program;
	for (size_t i = 0; i < count; i++)
		argv[3 + i] = xasprintf("%#" PRIx64, addresses[i]);
	rest = text = count ? run_tool(argv, -1, true, &status) : NULL;
	while (rest && found < room) {
		const char *function = strsep(&rest, "\n");

		places[found] = rest ? place_from(function, strsep(&rest, "\n")) : NULL;
		if (found && places[found] && !strcmp(places[found], places[found - 1])) {
			free(places[found]);
			places[found] = NULL;
		}
		found += !!places[found];
	}
	for (size_t i = 0; i < count; i++)
		free(argv[3 + i]);
	free(argv);
	free(text);
	return found;
}
