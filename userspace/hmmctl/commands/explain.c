// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl explain: why a program's memory stays high. */
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "explain/print.h"
#include "pages/explain_page.h"
#include "record/run.h"
#include "trace/input.h"
#include "units.h"

#define SECONDS_MAX 1e12

static struct moment_choice choice_of(const char *text)
{
	static const char *const names[] = {
		[AT_WORST] = "worst", [AT_PEAK] = "peak", [AT_END] = "end", NULL
	};
	const int kind = text ? hmm_parse_name(text, names) : AT_WORST;
	double seconds;
	char *end;

	if (kind >= 0)
		return (struct moment_choice){ .kind = kind };
	seconds = strtod(text, &end);
	if (end == text || (*end && strcmp(end, "s")) || !(seconds >= 0 && seconds < SECONDS_MAX))
		errx(EXIT_USAGE, "--at '%s' is no moment: give peak, end, or seconds such as 2.5",
		     text);
	return (struct moment_choice){ AT_TIME, seconds * 1e6 + 0.5 };
}

/* A stream on the file @fd from its start, which stays open when the stream is closed. */
static FILE *stream_on(int fd, const char *mode)
{
	FILE *file = lseek(fd, 0, SEEK_SET) ? NULL : fdopen(fcntl(fd, F_DUPFD_CLOEXEC, 3), mode);

	if (!file)
		err(EXIT_FAILURE, "cannot use a file in %s (set TMPDIR)", temp_dir());
	return file;
}

static void close_written(FILE *file)
{
	if (ferror(file) | fclose(file))
		err(EXIT_FAILURE, "no room for the recording in %s (set TMPDIR)", temp_dir());
}

/* What comes down a pipe cannot be read twice.  Returns a file with the same, or -1. */
static int copy_of_stream(const char *path, const char *name)
{
	FILE *in = input_open(path, name), *out;
	char buffer[BUFSIZ];
	size_t size;
	int fd;

	if (!in)
		return -1;
	fd = temp_fd();
	out = stream_on(fd, "w");
	while (!ferror(out) && (size = fread(buffer, 1, sizeof(buffer), in)))
		fwrite(buffer, 1, size, out);
	if (ferror(in))
		warnx("%s: warning: it cannot be read to its end; compressed data may be damaged",
		      name);
	close_written(out);
	fclose(in);
	return fd;
}

/* From @fd, or if that is negative from @path. */
static FILE *open_recording(int fd, const char *path)
{
	return fd >= 0 ? stream_on(fd, "r") : input_open(path, path);
}

static struct explanation *finish(struct explanation *e, int fd, const char *path)
{
	FILE *in = e ? open_recording(fd, path) : NULL;

	if (in && explanation_finish(e, in))
		return e;
	if (e)
		explanation_free(e);
	return NULL;
}

static struct explanation *explain_file(const char *path, struct moment_choice choice)
{
	const bool is_stdin = !strcmp(path, "-");
	const char *name = is_stdin ? "standard input" : path;
	struct explanation *e;
	struct stat file;
	int fd = -1;
	FILE *in;

	if (!is_stdin && stat(path, &file)) {
		warn("cannot read %s (to run a program, put -- before it)", path);
		return NULL;
	}
	if (is_stdin || S_ISFIFO(file.st_mode) || S_ISSOCK(file.st_mode)) {
		fd = copy_of_stream(path, name);
		if (fd < 0)
			return NULL;
	}
	in = open_recording(fd, path);
	e = finish(in ? explanation_begin(in, name, choice) : NULL, fd, path);
	if (fd >= 0)
		close(fd);
	return e;
}

/**
 * struct contest - the processes of a run, of which one is explained
 * @choice: of the moment
 * @best: the one so far, after its first reading
 * @fd: its recording
 * @count: processes that have made calls
 * @strays: as in struct conversion, for all
 */
struct contest {
	struct moment_choice choice;
	struct explanation *best;
	int fd;
	uint64_t count, strays;
};

/* Waste that lasts counts twice, so that it is not hidden by a process that is a little larger. */
static uint64_t weight_of(const struct explanation *e)
{
	const struct parts *parts = &e->moment.parts;

	if (e->kind == AT_SETTLED)
		return parts_total(&e->history.peak.parts);
	return parts_total(parts) + (e->kind == AT_WORST ? waste_of(parts) : 0);
}

static void drop_best(struct contest *contest)
{
	if (!contest->best)
		return;
	explanation_free(contest->best);
	close(contest->fd);
}

static void enter(struct conversion *process, void *context)
{
	struct contest *contest = context;
	struct explanation *e;
	FILE *out;
	int fd;

	if (!process->ops && process->first->parent)
		return;
	contest->count++;
	fd = temp_fd();
	out = stream_on(fd, "w");
	convert_write(process, out);
	close_written(out);
	contest->strays += process->strays;
	e = explanation_begin(stream_on(fd, "r"), "the recording", contest->choice);
	if (e && (!contest->best || weight_of(e) > weight_of(contest->best))) {
		drop_best(contest);
		contest->best = e;
		contest->fd = fd;
		return;
	}
	if (e)
		explanation_free(e);
	close(fd);
}

/* @status becomes what record would exit with. */
static struct explanation *explain_program(struct run *run, struct moment_choice choice,
					   int *status)
{
	struct contest contest = { .choice = choice };
	bool incomplete = true;

	if (run_program(run)) {
		family_unblock(&run->family);
		incomplete = run_report_gaps(run);
		convert_all(&run->material, enter, &contest);
		run_report_end(run, contest.strays);
	}
	run_close(run);
	*status = run->family.status ?: incomplete || !contest.best;
	if (!contest.best)
		return NULL;
	if (incomplete && !contest.best->history.latest.calls) {
		drop_best(&contest);
		return NULL;
	}
	if (contest.count > 1)
		warnx("of %s processes, this is the one whose memory is highest, %" PRIu64 ";"
		      " 'hmmctl record --full' keeps them all", COUNT_TEXT(contest.count),
		      contest.best->reader.recording.pid);
	contest.best = finish(contest.best, contest.fd, NULL);
	close(contest.fd);
	return contest.best;
}

static bool present(const struct cli *cli, const struct explanation *e, struct output *page)
{
	const struct moment_choice *choice = &e->history.choice;

	if (choice->kind == AT_TIME && choice->time > e->history.latest.time)
		warnx("warning: the recording ends after %.3f s", e->history.latest.time / 1e6);
	if (cli->options[OPT_JSON])
		print_json(stdout, e);
	else if (cli->options[OPT_FOLDED])
		print_folded(stdout, e);
	else if (!page->file || !output_is_stdout(page->path))
		print_text(stdout, e);
	if (!page->file)
		return true;
	explain_page_write(page->file, e);
	return output_commit(page);
}

static int cmd_explain(const struct cli *cli)
{
	/* getopt leaves the -- right before the operands. */
	const bool runs = cli->count && !strcmp(cli->args[-1], "--");
	const struct moment_choice choice = choice_of(cli->options[OPT_AT]);
	const bool page_is_stdout = cli->options[OPT_HTML] &&
				    output_is_stdout(cli->options[OPT_HTML]);
	struct run run = {
		.argv = cli->args,
		.full = true,
		.alone = cli->options[OPT_NO_CHILDREN],
		.follow = !cli->options[OPT_NO_CHILDREN],
		.keep_stdout = cli->options[OPT_JSON] || cli->options[OPT_FOLDED] || page_is_stdout,
	};
	struct output page = {};
	struct explanation *e;
	int status = EXIT_SUCCESS;

	cli_exclusive(cli, (const int[]){ OPT_JSON, OPT_FOLDED, 0 }, "--json and --folded");
	if (page_is_stdout && cli->options[OPT_FOLDED])
		errx(EXIT_USAGE, "the page and the stacks cannot both go to standard output");
	if (!runs && cli->count > 1)
		errx(EXIT_USAGE, "give one recording; to run a program, put -- before it");
	if (runs)
		family_prepare();
	if (cli->options[OPT_HTML])
		page_open(&page, cli, "explain");

	if (runs)
		e = explain_program(&run, choice, &status);
	else
		e = explain_file(cli->count ? cli->args[0] : "-", choice);
	if (!e) {
		if (page.file)
			output_discard(&page);
		return status ?: EXIT_USAGE;
	}
	if (!present(cli, e, &page) && !status)
		status = EXIT_FAILURE;
	explanation_free(e);
	return status;
}

const struct command explain_command = {
	.name = "explain",
	.args = "FILE\n-- PROGRAM [ARGUMENT...]",
	.summary = "Say which line keeps a program's memory high."
		   "\vThis needs no module.  FILE comes from 'hmmctl record --full'.  PROGRAM is"
		   " followed until it and its descendants end, or until Ctrl-C, and the exit"
		   " status is then as that of record.",
	.max_args = INT_MAX,
	.options = OPTIONS(OPTION("at", OPT_AT, "WHEN",
				  "peak, end or SECONDS, instead of the worst moment that lasts"),
			   JSON_OPTION,
			   OPTION("folded", OPT_FOLDED, NULL, "print stacks for a flame graph"),
			   OPTION("html", OPT_HTML, "PAGE", "also write a web page"),
			   OPTION("no-children", OPT_NO_CHILDREN, NULL, "look only at PROGRAM"),
			   FORCE_OPTION),
	.run = cmd_explain,
};
