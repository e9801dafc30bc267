// SPDX-License-Identifier: GPL-2.0 OR MIT
/*
 * hmmctl makes itself the subreaper of the program's descendants.  An orphan,
 * such as a daemon, then becomes hmmctl's child, and all have ended when hmmctl
 * has no children left.
 */
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli.h"
#include "family.h"
#include "launch.h"

/* Descendants often end just after the program, which needs no remark.  Wait 0.5 s for that. */
#define MOMENTS 50

static const struct timespec moment = { .tv_nsec = 10000000 }, no_time;

/* A shell can leave us children of its own, as for "-o >(gzip)", which we must not wait for. */
void family_prepare(void)
{
	const pid_t parent = getpid();
	siginfo_t info;
	int status;

	if (waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT))
		return;
	if (launch_and_wait(&status))
		exit(status);
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || getppid() != parent)
		exit(EXIT_FAILURE);
}

static sigset_t awaited_signals(void)
{
	struct sigaction hangup;
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGCHLD);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGQUIT);
	sigaddset(&signals, SIGTERM);
	/* Under nohup, the recording outlives the terminal. */
	if (sigaction(SIGHUP, NULL, &hangup) || hangup.sa_handler != SIG_IGN)
		sigaddset(&signals, SIGHUP);
	return signals;
}

bool family_start(struct family *family)
{
	const sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
	const sigset_t signals = awaited_signals();

	if (prctl(PR_SET_CHILD_SUBREAPER, 1))
		warn("cannot wait for processes that outlive the program");
	sigprocmask(SIG_BLOCK, &signals, &family->old_mask);
	family->pid = fork();
	if (family->pid < 0)
		err(EXIT_FAILURE, "cannot start the program");
	if (family->pid)
		return false;
	signal(SIGCHLD, on_child);
	sigprocmask(SIG_SETMASK, &family->old_mask, NULL);
	return true;
}

/* Collect the children that have ended.  Returns true if the program is among them. */
static bool reap(struct family *family)
{
	bool found = false;
	int status;
	pid_t pid;

	while ((pid = waitpid(-1, &status, WNOHANG | __WALL)) > 0) {
		if (pid != family->pid)
			continue;
		family->status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
		found = true;
	}
	family->some_remain = !pid;
	return found;
}

/* Returns true if a signal has asked for an end. */
static bool wait_for_program(struct family *family, const sigset_t *signals)
{
	bool interrupted = false;
	siginfo_t info;

	while (!reap(family)) {
		if (sigwaitinfo(signals, &info) <= 0 || info.si_signo == SIGCHLD)
			continue;
		interrupted = true;
		/* What the terminal sends has reached the program already. */
		if (info.si_pid)
			kill(family->pid, info.si_signo);
	}
	return interrupted;
}

/* Wait for one signal, or for @timeout if that is given.  Returns true if it asks for an end. */
static bool wait_once(struct family *family, const sigset_t *signals,
		      const struct timespec *timeout)
{
	const int number = sigtimedwait(signals, NULL, timeout), status = family->status;

	reap(family);
	/* By now, another process can have had the program's pid. */
	family->status = status;
	return number > 0 && number != SIGCHLD;
}

void family_wait(struct family *family, bool follow)
{
	const sigset_t signals = awaited_signals();
	bool interrupted = wait_for_program(family, &signals);

	if (!follow)
		return;
	for (int i = 0; i < MOMENTS && family->some_remain; i++)
		interrupted |= wait_once(family, &signals, &moment);
	if (!interrupted && family->some_remain)
		warnx("the program has ended, but processes that it started still run; recording"
		      " them until they end, or until Ctrl-C");
	while (!interrupted && family->some_remain)
		interrupted = wait_once(family, &signals, NULL);
}

void family_unblock(const struct family *family)
{
	const sigset_t signals = awaited_signals();

	/* A signal that came twice has already done its work. */
	while (sigtimedwait(&signals, NULL, &no_time) > 0)
		;
	sigprocmask(SIG_SETMASK, &family->old_mask, NULL);
}
