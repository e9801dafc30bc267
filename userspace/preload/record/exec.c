// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * A note in the log for each program that is started.  If no image follows the
 * note, hmmctl knows that the program has run unrecorded, and which it was.
 * The C library's exec functions do not call each other where we can see it, so
 * each needs a wrapper.
 */
#include <errno.h>
#include <fcntl.h>
#include <paths.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "calls.h"
#include "locate.h"

typedef int spawn_fn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
		     const posix_spawnattr_t *attributes, char *const *argv, char *const *envp);

static struct {
	int (*execve)(const char *path, char *const *argv, char *const *envp);
	int (*execvpe)(const char *file, char *const *argv, char *const *envp);
	int (*execveat)(int fd, const char *path, char *const *argv, char *const *envp, int flags);
	int (*fexecve)(int fd, char *const *argv, char *const *envp);
	int (*system)(const char *command);
	FILE *(*popen)(const char *command, const char *mode);
	void (*_exit)(int status);
	spawn_fn *posix_spawn;
	spawn_fn *posix_spawnp;
} next;

static void prepare(void)
{
	start();
	if (next.posix_spawnp)
		return;
	FIND_NEXT(execve);
	FIND_NEXT(execvpe);
	FIND_NEXT(execveat);
	FIND_NEXT(fexecve);
	FIND_NEXT(system);
	FIND_NEXT(popen);
	FIND_NEXT(_exit);
	FIND_NEXT(posix_spawn);
	FIND_NEXT(posix_spawnp);
}

/* The child of a vfork may not call dlsym. */
ON_LOAD(prepare)

static bool has_recorder(char *const *envp)
{
	bool has_log = false, has_library = false;

	for (; envp && *envp; envp++) {
		has_log |= !strncmp(*envp, LOG_ENV "=", sizeof(LOG_ENV));
		has_library |= !strncmp(*envp, "LD_PRELOAD=", 11) && strstr(*envp, "libhmm-record");
	}
	return has_log && has_library;
}

static void note(pid_t pid, uint64_t chunks, const char *name, bool search, char *const *envp)
{
	const int saved = errno;
	char path[PATH_MAX];

	hmm_locate(name, search, path);
	log_note(has_recorder(envp) ? LOG_EXEC : LOG_EXEC_UNPRELOADED, pid, chunks, path);
	errno = saved;
}

static void before_exec(const char *name, bool search, char *const *envp)
{
	prepare();
	log_last_sample();
	note(sys(getpid), log_chunks(), name, search, envp);
}

static void before_exec_at(int fd, const char *name, char *const *envp)
{
	char link[32], path[PATH_MAX] = "";
	ssize_t length;

	snprintf(link, sizeof(link), "/proc/self/fd/%d", fd);
	length = *name == '/' ? -1 : sys(readlinkat, AT_FDCWD, link, path, sizeof(path) - 1);
	if (length > 0 && *name)
		snprintf(path + length, sizeof(path) - length, "/%s", name);
	before_exec(length > 0 ? path : name, false, envp);
}

/* An exec that returns has failed. */
static int after_exec(int ret)
{
	log_note(LOG_EXEC_FAILED, sys(getpid), 0, "");
	return ret;
}

EXPORT int execve(const char *path, char *const *argv, char *const *envp)
{
	before_exec(path, false, envp);
	return after_exec(next.execve(path, argv, envp));
}

EXPORT int execvpe(const char *file, char *const *argv, char *const *envp)
{
	before_exec(file, true, envp);
	return after_exec(next.execvpe(file, argv, envp));
}

EXPORT int execveat(int fd, const char *path, char *const *argv, char *const *envp, int flags)
{
	before_exec_at(fd, path, envp);
	return after_exec(next.execveat(fd, path, argv, envp, flags));
}

EXPORT int fexecve(int fd, char *const *argv, char *const *envp)
{
	before_exec_at(fd, "", envp);
	return after_exec(next.fexecve(fd, argv, envp));
}

EXPORT int execv(const char *path, char *const *argv)
{
	return execve(path, argv, environ);
}

EXPORT int execvp(const char *file, char *const *argv)
{
	return execvpe(file, argv, environ);
}

/* Call @exec with the arguments from @first up to NULL; the environment follows if @has_envp. */
static int exec_list(int (*exec)(const char *name, char *const *argv, char *const *envp),
		     const char *name, const char *first, va_list rest, bool has_envp)
{
	size_t count = 0;
	va_list copy;
	char **argv;

	va_copy(copy, rest);
	for (const char *word = first; word; word = va_arg(copy, char *))
		count++;
	va_end(copy);

	/* The child of a vfork may not call malloc. */
	argv = __builtin_alloca((count + 1) * sizeof(*argv));
	argv[0] = (char *)first;
	for (size_t i = 1; i <= count; i++)
		argv[i] = va_arg(rest, char *);
	return exec(name, argv, has_envp ? va_arg(rest, char **) : environ);
}

EXPORT int execl(const char *path, const char *first, ...)
{
	va_list rest;
	int ret;

	va_start(rest, first);
	ret = exec_list(execve, path, first, rest, false);
	va_end(rest);
	return ret;
}

EXPORT int execle(const char *path, const char *first, ...)
{
	va_list rest;
	int ret;

	va_start(rest, first);
	ret = exec_list(execve, path, first, rest, true);
	va_end(rest);
	return ret;
}

EXPORT int execlp(const char *file, const char *first, ...)
{
	va_list rest;
	int ret;

	va_start(rest, first);
	ret = exec_list(execvpe, file, first, rest, false);
	va_end(rest);
	return ret;
}

static int spawn(bool search, pid_t *pid, const char *name,
		 const posix_spawn_file_actions_t *actions, const posix_spawnattr_t *attributes,
		 char *const *argv, char *const *envp)
{
	uint64_t chunks;
	pid_t child;
	int error;

	prepare();
	chunks = log_chunks();
	if (search)
		error = next.posix_spawnp(&child, name, actions, attributes, argv, envp);
	else
		error = next.posix_spawn(&child, name, actions, attributes, argv, envp);
	if (error)
		return error;
	note(child, chunks, name, search, envp);
	if (pid)
		*pid = child;
	return 0;
}

EXPORT int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
		       const posix_spawnattr_t *attributes, char *const *argv, char *const *envp)
{
	return spawn(false, pid, path, actions, attributes, argv, envp);
}

EXPORT int posix_spawnp(pid_t *pid, const char *file, const posix_spawn_file_actions_t *actions,
			const posix_spawnattr_t *attributes, char *const *argv, char *const *envp)
{
	return spawn(true, pid, file, actions, attributes, argv, envp);
}

/* A shell that has the recorder notes what it starts.  The pid of one that has not is unknown. */
static void before_shell(void)
{
	prepare();
	if (!has_recorder(environ))
		note(0, log_chunks(), _PATH_BSHELL, false, environ);
}

EXPORT int system(const char *command)
{
	before_shell();
	return next.system(command);
}

EXPORT FILE *popen(const char *command, const char *mode)
{
	before_shell();
	return next.popen(command, mode);
}

/* This is how most children end, and it runs no destructor. */
EXPORT void _exit(int status)
{
	log_last_sample();
	if (next._exit)
		next._exit(status);
	for (;;)
		sys(exit_group, status);
}

EXPORT void _Exit(int status)
{
	_exit(status);
}
