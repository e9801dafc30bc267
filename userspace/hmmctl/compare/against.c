// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Replaying a trace on a real allocator: start hmm-trial, and watch over it. */
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "launch.h"
#include "replay/progress.h"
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

static void exec_trial(const struct allocator *allocator, int trace_fd, int state_fd)
{
	/* The files move out of the way first, since each may have the other's number. */
	trace_fd = fcntl(trace_fd, F_DUPFD_CLOEXEC, TRIAL_STATE_FD + 1);
	state_fd = fcntl(state_fd, F_DUPFD_CLOEXEC, TRIAL_STATE_FD + 1);
	dup2(trace_fd, TRIAL_TRACE_FD);
	dup2(state_fd, TRIAL_STATE_FD);
	/* What the allocator prints must stay out of the table. */
	if (dup2(STDERR_FILENO, STDOUT_FILENO) < 0)
		dup2(open("/dev/null", O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
	dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
	setrlimit(RLIMIT_CORE, &(struct rlimit){});
	offer_to_oom_killer();
	set_variable("LD_PRELOAD", allocator->preload);
	execl(trial_path(), trial_path(), NULL);
	warn("cannot run %s", trial_path());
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
	uint64_t ops = 0;

	sigemptyset(&signals);
	sigaddset(&signals, SIGCHLD);
	sigprocmask(SIG_BLOCK, &signals, &old);
	while (waitpid(child, &ending.status, WNOHANG) != child) {
		const unsigned int seconds = patience(trial);

		looks = seconds && trial->ops == ops ? looks + 1 : 0;
		ops = trial->ops;
		if (looks > seconds * LOOKS_PER_SECOND) {
			ending.hung_for = seconds;
			kill(child, SIGKILL);
		}
		progress_now(match->doing, ops, match->spool->ops);
		sigtimedwait(&signals, NULL, &pause);
	}
	sigprocmask(SIG_SETMASK, &old, NULL);
	progress_clear();
	return ending;
}

/* Run the trial that @trial describes, and leave its outcome there. */
static struct result run_trial(const struct allocator *allocator, const struct match *match,
			       struct trial *trial)
{
	const int fd = memfd_create("trial", MFD_CLOEXEC);
	struct ending ending;
	struct trial *shared;
	pid_t child;

	if (fd < 0 || write(fd, trial, sizeof(*trial)) != sizeof(*trial))
		err(EXIT_FAILURE, "cannot share memory with hmm-trial");
	shared = mmap(NULL, sizeof(*trial), PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);
	if (shared == MAP_FAILED)
		err(EXIT_FAILURE, "cannot share memory with hmm-trial");
	/* If our own parent has left this ignored, the child's status would be lost. */
	signal(SIGCHLD, SIG_DFL);
	child = fork();
	if (child < 0)
		err(EXIT_FAILURE, "cannot start hmm-trial");
	if (!child)
		exec_trial(allocator, fileno(match->spool->file), fd);

	ending = watch(child, shared, match);
	*trial = *shared;
	munmap(shared, sizeof(*trial));
	close(fd);
	return verdict_of(trial, &ending);
}

/* A real allocator has no break or list that could be read, so most columns are empty. */
static void describe(const struct trial *trial, const struct match *match, bool sound,
		     struct record *row)
{
	record_missing(row, "fit");
	record_number(row, "ops", trial->ops);
	record_number(row, "failed", trial->failed);
	record_number(row, "peak_live", trial->peak_live);
	record_missing(row, "peak_break");
	record_missing(row, "final_break");
	record_missing(row, "free_blocks");
	record_missing(row, "utilisation");
	if (match->count_visits)
		record_missing(row, "visits");
	record_missing(row, "fragmentation");
	if (sound)
		record_number(row, "resident", trial->resident);
	else
		record_missing(row, "resident");
}

struct result measure_allocator(const struct allocator *allocator, const struct match *match,
				struct record *row)
{
	const struct spool *spool = match->spool;
	const uint64_t room = shortage_room();
	struct trial trial = {
		.total_ops = spool->ops,
		.most_blocks = spool->most_blocks,
		.slots = spool->slots,
		.align = match->align,
		.preloaded = allocator->preload,
	};
	struct result result = { .verdict = "untested" };

	if (spool->peak_live > room)
		result.reason = xasprintf("writing every payload takes %" PRIu64 " bytes of memory,"
					  " and %" PRIu64 " are available", spool->peak_live, room);
	else
		result = run_trial(allocator, match, &trial);

	if (trial.lacks_realloc && spool->reallocs)
		warnx("%swarning: it exports no realloc, so malloc and free stand in",
		      match->label);
	if (result.line)
		warnx("%sline %" PRIu64 ": %s", match->label, result.line, result.reason);
	else if (result.reason)
		warnx("%s%s", match->label, result.reason);
	record_name(row, "preset", allocator->name);
	describe(&trial, match, !result.reason, row);
	return result;
}
