// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * The dynamic linker knows where libraries are, and which files it can load.  It is asked in the
 * way that ldd asks, which does not run the library's constructors.
 */
#include <fcntl.h>
#include <stdalign.h>
#include <stddef.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "allocator.h"
#include "cli.h"
#include "launch.h"
#include "trial.h"

/* libNAME.so comes only with a development package, so libNAME.so.N is tried too. */
#define HIGHEST_VERSION 9

const char *trial_path(void)
{
	static const char *path;

	if (!path)
		path = installed_path("hmm-trial");
	return path;
}

/*
 * What the linker lists, and complains of, with these @libraries; if it @binds, that includes the
 * symbols that they lack.  The caller frees the text.
 */
static char *ask_linker(const char *libraries, bool binds)
{
	const char *program = trial_path();
	char *answer = NULL;
	size_t room = 0;
	int ends[2];
	pid_t child;
	FILE *in;

	if (pipe2(ends, O_CLOEXEC))
		err(EXIT_FAILURE, "cannot make a pipe");
	child = fork();
	if (child < 0)
		err(EXIT_FAILURE, "cannot start %s", program);
	if (!child) {
		dup2(ends[1], STDOUT_FILENO);
		dup2(ends[1], STDERR_FILENO);
		set_variable("LD_TRACE_LOADED_OBJECTS", "1");
		set_variable("LD_WARN", binds ? "1" : NULL);
		set_variable("LD_BIND_NOW", binds ? "1" : NULL);
		set_variable("LD_PRELOAD", libraries);
		execl(program, program, NULL);
		dprintf(STDERR_FILENO, "(cannot run %s: %m)", program);
		_exit(EXIT_FAILURE);
	}
	close(ends[1]);
	in = fdopen(ends[0], "r");
	if (!in)
		err(EXIT_FAILURE, "cannot read from %s", program);
	if (getdelim(&answer, &room, '\0', in) < 0) {
		free(answer);
		answer = xasprintf("%s", "");
	}
	fclose(in);
	waitpid(child, NULL, 0);
	return answer;
}

static bool is_listed(const char *answer, const char *library)
{
	char *entry = xasprintf("\t%s ", library);
	const bool listed = strstr(answer, entry);

	free(entry);
	return listed;
}

static char *find_file(const char *name)
{
	char *path = realpath(name, NULL), *answer, *reason;
	struct stat status;

	if (!path || stat(path, &status) || access(path, R_OK))
		err(EXIT_USAGE, "cannot read the allocator %s", name);
	if (!S_ISREG(status.st_mode))
		errx(EXIT_USAGE, "the allocator %s is not a file", name);
	/* These would end a name in LD_PRELOAD, so the file is passed on open. */
	if (strpbrk(path, " :$")) {
		const int fd = open(path, O_RDONLY | O_CLOEXEC);

		free(path);
		path = xasprintf("/proc/self/fd/%d", fcntl(fd, F_DUPFD, TRIAL_STATE_FD + 1));
		close(fd);
	}

	answer = ask_linker(path, true);
	if (!is_listed(answer, path)) {
		reason = strchr(answer, '(') ?: "(it is damaged)";
		errx(EXIT_USAGE, "%s cannot be loaded as a shared library %.*s).\n"
		     "Build one with: gcc -shared -fPIC -fno-builtin -o mine.so mine.c",
		     name, (int)strcspn(reason, ")\n"), reason);
	}
	reason = strstr(answer, " => not found");
	if (reason) {
		*reason = '\0';
		errx(EXIT_USAGE, "%s needs %s, which is not found: install it, or set"
		     " LD_LIBRARY_PATH", name, strrchr(answer, '\t') + 1);
	}
	/* The linker needs malloc to report this at the call, where it would look like a crash. */
	reason = strstr(answer, "undefined symbol: ");
	if (reason)
		warnx("%s: warning: %.*s; link in the file that defines it", name,
		      (int)strcspn(reason, "\t\n"), reason);
	free(answer);
	return path;
}

static char *find_library(const char *name)
{
	char *candidates = xasprintf("%s lib%s.so", name, name), *answer, *rest, *found = NULL;

	for (int version = HIGHEST_VERSION; version >= 0; version--) {
		char *longer = xasprintf("%s lib%s.so.%d", candidates, name, version);

		free(candidates);
		candidates = longer;
	}
	answer = ask_linker(candidates, false);
	rest = candidates;
	while (rest && !found) {
		const char *library = strsep(&rest, " ");

		if (is_listed(answer, library))
			found = xasprintf("%s", library);
	}
	free(answer);
	free(candidates);
	return found;
}

struct allocator allocator_find(const char *name)
{
	struct allocator allocator = { .name = name, .align = alignof(max_align_t) };

	if (!strcasecmp(name, "glibc"))
		return allocator;
	if (*name && !strpbrk(name, "/ :$") && !(strchr(name, '.') && !access(name, F_OK)))
		allocator.preload = find_library(name);
	if (!allocator.preload && (strchr(name, '/') || !access(name, F_OK)))
		allocator.preload = find_file(name);
	if (!allocator.preload)
		errx(EXIT_USAGE, "no allocator '%s': there is no such file, and no lib%s.so is"
		     " installed.\nGive glibc, an installed library such as jemalloc or mimalloc,"
		     " or a path such as ./mine.so", name, name);
	return allocator;
}
