// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <libgen.h>
#include <signal.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli.h"
#include "launch.h"
#include "record_log.h"

char *installed_path(const char *name)
{
	char *self = realpath("/proc/self/exe", NULL), *path;

	if (!self)
		err(EXIT_FAILURE, "cannot find hmmctl's own folder through /proc");
	path = xasprintf("%s/lib/hmm/%s", dirname(dirname(self)), name);
	free(self);
	if (access(path, R_OK))
		err(EXIT_FAILURE, "cannot read %s (build or install hmm again)", path);
	return path;
}

char *library_path(const char *name)
{
	char *path = installed_path(name);

	if (strpbrk(path, " :"))
		errx(EXIT_FAILURE, "cannot preload %s: move it to a path without ' ' or ':'", path);
	return path;
}

void set_variable(const char *name, const char *value)
{
	if (value ? setenv(name, value, 1) : unsetenv(name))
		err(EXIT_FAILURE, "cannot set %s", name);
}

void launch_exec(const char *library, char *const *argv)
{
	const char *others = getenv("LD_PRELOAD");
	const char *recorder = others ? strstr(others, LOG_LIBRARY) : NULL;
	/* A recorder stays in front, where it sees the calls to an allocator that we add. */
	const int front = recorder ? recorder + strlen(LOG_LIBRARY) - others : 0;

	if (front && !strstr(library, LOG_LIBRARY))
		library = xasprintf("%.*s:%s%s", front, others, library, others + front);
	else if (others)
		library = xasprintf("%s:%s", library, others);
	set_variable("LD_PRELOAD", library);
	execvp(argv[0], argv);
	err(errno == ENOENT ? 127 : 126, "cannot run %s", argv[0]);
}

int launch_and_wait(int *status)
{
	static const int awaited[] = { SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM };
	sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
	sigset_t signals, old;
	siginfo_t info;
	pid_t child;

	sigemptyset(&signals);
	for (size_t i = 0; i < ARRAY_SIZE(awaited); i++)
		sigaddset(&signals, awaited[i]);
	sigprocmask(SIG_BLOCK, &signals, &old);
	child = fork();
	if (child < 0)
		err(EXIT_FAILURE, "cannot start the program");

	/* What the terminal sends has reached the child already. */
	while (child && waitpid(child, status, WNOHANG) != child)
		if (sigwaitinfo(&signals, &info) > 0 && info.si_signo != SIGCHLD && info.si_pid)
			kill(child, info.si_signo);
	if (child)
		*status = WIFEXITED(*status) ? WEXITSTATUS(*status) : 128 + WTERMSIG(*status);
	signal(SIGCHLD, on_child);
	sigprocmask(SIG_SETMASK, &old, NULL);
	return child;
}
