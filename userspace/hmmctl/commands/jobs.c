// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl serve and submit: a pool of commands, whose jobs outlive their workers. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "channel.h"

/* An answer has its job's tag, with COMMAND's exit status XORed into the top byte. */
#define STATUS_SHIFT 56

/* A file with the job's bytes, so that COMMAND need not read them all, or in any order. */
static int input_file(const struct hmm *heap, const struct hmm_message *job)
{
	int fd = memfd_create("job", MFD_CLOEXEC);

	if (fd < 0)
		err(EXIT_FAILURE, "cannot make a file for the job");
	channel_write(fd, heap, job);
	lseek(fd, 0, SEEK_SET);
	return fd;
}

static pid_t start(char **command, int in, int out)
{
	const pid_t pid = fork();

	if (pid < 0)
		err(EXIT_FAILURE, "cannot fork for %s", command[0]);
	if (!pid) {
		/* Another worker gets the job if this one is killed. */
		prctl(PR_SET_PDEATHSIG, SIGTERM);
		dup2(in, STDIN_FILENO);
		dup2(out, STDOUT_FILENO);
		execvp(command[0], command);
		err(errno == ENOENT ? 127 : 126, "cannot run %s", command[0]);
	}
	close(in);
	close(out);
	return pid;
}

/* Run @command on @job, with its output into @output.  Returns its status as a shell gives it. */
static int work(char **command, const struct hmm_message *job, struct input *output)
{
	int ends[2], status;
	bool whole;
	pid_t pid;

	if (pipe2(ends, O_CLOEXEC))
		err(EXIT_FAILURE, "cannot make a pipe");
	pid = start(command, input_file(output->heap, job), ends[1]);
	output->fd = ends[0];
	whole = channel_read(output, UINT64_MAX);
	close(ends[0]);
	if (waitpid(pid, &status, 0) < 0)
		err(EXIT_FAILURE, "cannot wait for %s", command[0]);
	status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
	if (whole)
		return status;
	must(hmm_free(output->heap, output->block.offset), "free the output");
	output->block.offset = 0;
	return status ?: EXIT_FAILURE;
}

static bool is_program(const char *path)
{
	struct stat file;

	return !stat(path, &file) && S_ISREG(file.st_mode) && !access(path, X_OK);
}

static bool can_run(const char *name)
{
	char *folders = xasprintf("%s", getenv("PATH") ?: "/bin:/usr/bin"), *rest = folders;
	bool found = strchr(name, '/') && is_program(name);

	while (!strchr(name, '/') && !found && rest) {
		const char *folder = strsep(&rest, ":");
		char *path = xasprintf("%s/%s", *folder ? folder : ".", name);

		found = is_program(path);
		free(path);
	}
	free(folders);
	return found;
}

static int cmd_serve(const struct cli *cli)
{
	char **command = cli->args + 1 + !strcmp(cli->args[1], "--");
	struct input output = {};
	struct hmm_message job = {};

	if (!*command)
		errx(EXIT_USAGE, "expected a command after --");
	/* Before it has taken a job, which would count as an attempt. */
	if (!can_run(*command))
		errx(127, "cannot run %s: there is no such program, or it is not executable",
		     *command);
	signal(SIGCHLD, SIG_DFL);
	output.heap = channel_open(cli->args[0], 0);
	must(hmm_set_inbox(output.heap, 0, HMM_INBOX_SERVES), "serve");
	fputs("ready\n", stderr);
	while (channel_next(output.heap, -1, &job) >= 0) {
		struct hmm_post_args answer = { .client = job.sender, .release = job.offset };
		int ret;

		answer.tag = job.tag ^ (uint64_t)work(command, &job, &output) << STATUS_SHIFT;
		ret = channel_post(&output, answer);
		/* A message that was sent to it is answered too, unless its sender has gone. */
		if (ret == -ESRCH || ret == -EDQUOT) {
			hmm_free(output.heap, output.block.offset);
			continue;
		}
		must(ret, "answer");
		job.offset = 0;
	}
	return EXIT_FAILURE;
}

const struct command serve_command = {
	.name = "serve",
	.args = "NAME -- COMMAND...",
	.summary = "Run COMMAND for each job of the heap NAME, and answer with its output."
		   "\vThe job is COMMAND's standard input.  It says 'ready' on standard error once"
		   " it serves.  Start several to make a pool: the job of one that is killed goes"
		   " to another.",
	.min_args = 2,
	.max_args = -1,
	.run = cmd_serve,
};

static int cmd_submit(const struct cli *cli)
{
	struct input job = { .heap = channel_open(cli->args[0], 0), .fd = STDIN_FILENO };
	struct hmm_message answer = {};
	int kind;

	if (isatty(STDIN_FILENO))
		warnx("reading from the terminal; end with Ctrl-D");
	if (!channel_read(&job, UINT64_MAX))
		return EXIT_FAILURE;
	if (!job.block.offset)
		must(hmm_alloc(job.heap, 1, 0, 0, &job.block), "allocate a message");
	must(channel_post(&job, (struct hmm_post_args){ .client = HMM_TO_WORKER }), "submit");
	if (isatty(STDERR_FILENO) && !heap_info(job.heap).workers)
		warnx("waiting for a worker: start hmmctl serve %s -- COMMAND", cli->args[0]);
	do {
		kind = channel_next(job.heap, -1, &answer);
	} while (kind == HMM_MESSAGE_PLAIN);

	if (kind == HMM_MESSAGE_FAILED)
		errx(EXIT_FAILURE, "the job has failed: %d workers ended or gave up while they had it",
		     HMM_ATTEMPTS);
	channel_write(STDOUT_FILENO, job.heap, &answer);
	if (answer.tag >> STATUS_SHIFT)
		errx(EXIT_FAILURE, "the worker's command failed with status %llu",
		     answer.tag >> STATUS_SHIFT);
	hmm_close(job.heap);
	return EXIT_SUCCESS;
}

const struct command submit_command = {
	.name = "submit",
	.args = "NAME",
	.summary = "Submit standard input as a job of the heap NAME, and print the answer."
		   "\vIt waits for a worker.  The exit status is 1 if the job or the worker's"
		   " command has failed.",
	.min_args = 1,
	.max_args = 1,
	.run = cmd_submit,
};
