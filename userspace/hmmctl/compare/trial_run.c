// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch.h"
#include "trial_run.h"
#include "verdict.h"

#define LOOKS_PER_SECOND	10

/* One call may take this long, and a second more for each so many bytes that it handles. */
#define CALL_SECONDS		5
#define BYTES_PER_SECOND	(16 << 20)
#define MOST_SECONDS		60
#define LOADING_SECONDS		30

static void offer_to_oom_killer(void)
{
	const int fd = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);

	if (fd >= 0)
		dprintf(fd, "1000");
}

static void exec_trial(const struct allocator *allocator, int trace_fd, int state_fd, bool quiet)
{
	const char *program = allocator->program ?: trial_path();

	/* The files move out of the way first, since each may have the other's number. */
	trace_fd = fcntl(trace_fd, F_DUPFD_CLOEXEC, TRIAL_STATE_FD + 1);
	state_fd = fcntl(state_fd, F_DUPFD_CLOEXEC, TRIAL_STATE_FD + 1);
	dup2(trace_fd, TRIAL_TRACE_FD);
	dup2(state_fd, TRIAL_STATE_FD);
	/* What the allocator prints must stay out of the table. */
	if (quiet)
		dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDERR_FILENO);
	if (dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
		dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
	dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
	setrlimit(RLIMIT_CORE, &(struct rlimit){});
	/* A second run then has the same addresses.  A sandbox may forbid this. */
	if (allocator->program)
		personality(ADDR_NO_RANDOMIZE);
	offer_to_oom_killer();
	set_variable("LD_PRELOAD", allocator->preload);
	execl(program, program, NULL);
	warn("cannot run %s", program);
	_exit(127);
}

/* The seconds for which the trial may stand where it does; 0 for as long as it likes. */
static unsigned int patience(const struct trial *trial)
{
	const uint64_t seconds = CALL_SECONDS + trial->size / BYTES_PER_SECOND;

	if (trial->phase == TRIAL_PAYLOAD)
		return 0;
	if (trial->phase == TRIAL_LOADING)
		return LOADING_SECONDS;
	return seconds < MOST_SECONDS ? seconds : MOST_SECONDS;
}

/* Looks are counted, not time, so that a pause by Ctrl-Z is not taken for a hang. */
static struct ending watch(pid_t child, const struct trial *trial, const struct match *match)
{
	const struct timespec pause = { .tv_nsec = 1000000000 / LOOKS_PER_SECOND };
	struct ending ending = {};
	unsigned int looks = 0;
	sigset_t signals, old;
	uint64_t ops = 0, counted = 0;

	sigemptyset(&signals);
	sigaddset(&signals, SIGCHLD);
	sigprocmask(SIG_BLOCK, &signals, &old);
	while (waitpid(child, &ending.status, WNOHANG) != child) {
		const unsigned int seconds = patience(trial);

		looks = seconds && trial->ops == ops ? looks + 1 : 0;
		ops = trial->ops;
		if (match->progress && ops > counted) {
			progress_add(match->progress, ops - counted);
			counted = ops;
		}
		if (looks > seconds * LOOKS_PER_SECOND) {
			ending.hung_for = seconds;
			kill(child, SIGKILL);
		}
		sigtimedwait(&signals, NULL, &pause);
	}
	sigprocmask(SIG_SETMASK, &old, NULL);
	progress_clear();
	return ending;
}

struct result trial_run(const struct allocator *allocator, const struct match *match,
			struct trial *trial, size_t size)
{
	const int fd = memfd_create("trial", MFD_CLOEXEC);
	struct ending ending;
	struct trial *shared;
	pid_t child;

	if (fd < 0 || write(fd, trial, size) != (ssize_t)size)
		err(EXIT_FAILURE, "cannot share memory with hmm-trial");
	shared = mmap(NULL, size, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);
	if (shared == MAP_FAILED)
		err(EXIT_FAILURE, "cannot share memory with hmm-trial");
	/* If our own parent has left this ignored, the child's status would be lost. */
	signal(SIGCHLD, SIG_DFL);
	child = fork();
	if (child < 0)
		err(EXIT_FAILURE, "cannot start hmm-trial");
	if (!child)
		exec_trial(allocator, fileno(match->spool->file), fd, match->quiet);

	ending = watch(child, shared, match);
	memcpy(trial, shared, size);
	munmap(shared, size);
	close(fd);
	return verdict_of(trial, &ending);
}
