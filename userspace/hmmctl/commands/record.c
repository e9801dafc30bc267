// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl record: runs a program under libhmm-record.so, and collects the logs. */
#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli.h"
#include "launch.h"
#include "record/convert.h"
#include "record_log.h"

/**
 * struct recording - the logs of one run
 * @folder: where they are
 * @path: the trace of the first process; the others add their pids
 * @children: traces written for those
 * @incomplete: some trace lacks operations
 */
struct recording {
	char *folder;
	const char *path;
	unsigned int children;
	bool incomplete;
};

/* The log is removed at once, and goes when it is closed.  NULL if there is none. */
static FILE *take_log(struct recording *r, int pid, const char *trace, uint64_t *events)
{
	char *path = xasprintf("%s/%d", r->folder, pid);
	FILE *log = fopen(path, "re");
	struct log_head head = {};

	unlink(path);
	free(path);
	if (log && (!fread(&head, sizeof(head), 1, log) || head.cut_short || !head.count)) {
		warnx("%s is cut short: no room for its log in %s, or a limit", trace, temp_dir());
		r->incomplete = true;
	}
	*events = head.count;
	return log;
}

/* Closes @out, which may be NULL after a failed open. */
static bool finish_trace(struct recording *r, FILE *out, const char *path)
{
	if (out && !(ferror(out) | fclose(out)))
		return true;
	warn("cannot write %s", path);
	r->incomplete = true;
	return false;
}

/* False if @pid has left no log; @out is closed either way. */
static bool write_first(struct recording *r, int pid, FILE *out)
{
	uint64_t ops, events;
	FILE *log = take_log(r, pid, r->path, &events);

	if (!log) {
		fclose(out);
		return false;
	}
	/* Only now does an older trace go.  A pipe or a terminal has none. */
	if (ftruncate(fileno(out), 0) && errno != EINVAL)
		warn("cannot empty %s", r->path);
	ops = record_write(log, events, out);
	fclose(log);
	if (finish_trace(r, out, r->path))
		warnx("recorded %" PRIu64 " operations in %s", ops, r->path);
	return true;
}

static void write_child(struct recording *r, int pid)
{
	char *path = xasprintf("%s.%d", r->path, pid);
	uint64_t events;
	FILE *out, *log = take_log(r, pid, path, &events);

	if (log && record_count_ops(log, events)) {
		out = fopen(path, "we");
		if (out)
			record_write(log, events, out);
		r->children += finish_trace(r, out, path);
		if (!kill(pid, 0))
			warnx("process %d has outlived the program; %s ends here", pid, path);
	}
	if (log)
		fclose(log);
	free(path);
}

static void write_children(struct recording *r)
{
	const struct dirent *entry;
	DIR *dir = opendir(r->folder);

	if (!dir)
		err(EXIT_FAILURE, "cannot read the logs in %s", r->folder);
	while ((entry = readdir(dir)))
		if (entry->d_name[0] != '.')
			write_child(r, atoi(entry->d_name));
	closedir(dir);
	rmdir(r->folder);
	if (r->children)
		warnx("recorded %u more process%s in %s.PID", r->children,
		      r->children == 1 ? "" : "es", r->path);
}

static char *make_log_folder(void)
{
	char *pattern = xasprintf("%s/hmmctl-XXXXXX", temp_dir());
	char *folder = mkdtemp(pattern) ? realpath(pattern, NULL) : NULL;

	if (!folder)
		err(EXIT_FAILURE, "cannot make a folder in %s (set TMPDIR)", temp_dir());
	free(pattern);
	return folder;
}

static int cmd_record(const struct cli *cli)
{
	struct recording r = { .path = cli->options['o'] };
	char *library = library_path("libhmm-record.so");
	struct stat file;
	int status, pid;
	bool existed;
	FILE *out;

	if (!r.path)
		errx(EXIT_USAGE, "say where the trace goes, with -o FILE");
	existed = !lstat(r.path, &file);
	out = fopen(r.path, "ae");
	if (!out)
		err(EXIT_FAILURE, "cannot write %s%s", r.path, write_hint());
	r.folder = make_log_folder();

	pid = launch_and_wait(&status);
	if (!pid) {
		/* There is no place for more traces beside /dev/stdout. */
		bool alone = cli->options[OPT_NO_CHILDREN] || (existed && !S_ISREG(file.st_mode));

		set_variable(LOG_ENV_FOLDER, r.folder);
		set_variable(LOG_ENV_ONLY, alone ? xasprintf("%d", getpid()) : NULL);
		launch_exec(library, cli->args);
	}

	/* Whatever cannot be written, the logs must go. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	if (!write_first(&r, pid, out)) {
		if (!existed)
			unlink(r.path);
		if (status != 126 && status != 127)
			warnx("nothing recorded: %s is static, set-user-ID or for another machine",
			      cli->args[0]);
		r.incomplete = true;
	}
	write_children(&r);
	free(r.folder);
	free(library);
	return status ?: r.incomplete ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct command record_command = {
	.name = "record",
	.args = "-o FILE [--] PROGRAM [ARGUMENT...]",
	.summary = "Write a trace of a program's calls to malloc."
		   "\vThis needs no module.  The processes that PROGRAM starts go to FILE.PID.  The"
		   " exit status is the program's, or 1 if that is 0 and a trace is incomplete.",
	.min_args = 1,
	.max_args = -1,
	.options =
		OPTIONS(OPTION("output", 'o', "FILE", "where the trace goes"),
			OPTION("no-children", OPT_NO_CHILDREN, NULL, "record only PROGRAM itself")),
	.run = cmd_record,
};
