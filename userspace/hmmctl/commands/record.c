// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl record: runs a program under libhmm-record.so, and turns the log into traces. */
#include <unistd.h>

#include "launch.h"
#include "record/family.h"
#include "record/files.h"
#include "record/unseen.h"

/**
 * struct recording - one run
 * @output: the program's trace, until it has been written
 * @aside: the name that @output has been given instead of the user's, or NULL
 * @is_stream: that is no regular file, so there is no place beside it for further traces
 * @family: the processes
 * @log: their events
 * @first: the program's first image, or NULL if it has none
 * @made_way: the FILE.PID of earlier recordings have been removed
 * @children: further processes that have made calls
 * @largest: the longest of their traces, with the program that it is of
 * @largest_ops: its operations
 * @strays: as in struct conversion, for all processes
 * @incomplete: something is missing from the traces
 */
struct recording {
	struct output output;
	char *aside;
	bool is_stream;
	struct family family;
	struct log log;
	const struct image *first;
	bool made_way;
	uint64_t children;
	char *largest;
	uint64_t largest_ops;
	uint64_t strays;
	bool incomplete;
};

/* The last program that the process ran. */
static const char *program_of(const struct image *image)
{
	while (image->next)
		image = image->next;
	while (!image->program && image->parent)
		image = image->parent;
	return image->program ?: "?";
}

/* Only once there is something new do the traces of an earlier recording go. */
static void make_way(struct recording *r)
{
	if (!r->is_stream && !r->made_way)
		files_remove_old(r->output.path, r->output.force);
	r->made_way = true;
}

static void write_first(struct recording *r, const struct conversion *process)
{
	const char *name = output_is_stdout(r->output.path) ? "standard output" : r->output.path;

	/* An empty trace would say that the program makes no calls. */
	if (!process->ops && r->incomplete)
		return;
	make_way(r);
	convert_write(process, r->output.file);
	if (output_commit(&r->output))
		warnx("recorded %" PRIu64 " operations in %s", process->ops, name);
	else
		r->incomplete = true;
}

static void write_child(struct recording *r, const struct conversion *process)
{
	char *name;

	make_way(r);
	name = files_write_child(r->output.path, process);
	r->incomplete |= !name;
	r->children += !!name;
	if (name && process->ops > r->largest_ops) {
		free(r->largest);
		r->largest = xasprintf("%s, of %s", name, program_of(process->first));
		r->largest_ops = process->ops;
	}
	free(name);
}

static void write_process(const struct conversion *process, void *context)
{
	struct recording *r = context;

	r->strays += process->strays;
	if (process->first == r->first)
		write_first(r, process);
	else if (process->ops && r->is_stream)
		r->children++;
	else if (process->ops)
		write_child(r, process);
}

static void summarise(const struct recording *r, bool alone)
{
	const char *plural = r->children == 1 ? "" : "es";

	if (r->output.file)
		warnx("nothing recorded in %s", r->output.path);
	if (r->children && r->is_stream)
		warnx("warning: left out %" PRIu64 " more process%s; with -o FILE, each goes to"
		      " FILE.PID", r->children, plural);
	else if (r->children)
		warnx("recorded %" PRIu64 " more process%s in %s.PID; the longest is %s, with %"
		      PRIu64 " operations", r->children, plural, r->output.path, r->largest,
		      r->largest_ops);
	if (r->family.some_remain && !alone)
		warnx("warning: processes that the program started still run; their further calls"
		      " are not recorded");
	if (r->strays)
		warnx("warning: %" PRIu64 " calls do not match those before them: the program frees"
		      " twice, or also calls its allocator by other names, such as mallocx",
		      r->strays);
}

/* Returns false if the program could not be started, which has been reported. */
static bool run_program(struct recording *r, char *const *argv, bool alone)
{
	char *library = library_path("libhmm-record.so");

	log_create(&r->log);
	if (family_start(&r->family)) {
		/* The program's own output must not end up inside the trace. */
		if (output_is_stdout(r->output.path))
			dup2(STDERR_FILENO, STDOUT_FILENO);
		log_pass_on(&r->log, alone);
		launch_exec(library, argv);
	}
	free(library);
	family_wait(&r->family, !alone && !r->is_stream);
	log_stop(&r->log);

	for (size_t i = 0; i < r->log.image_count && !r->first; i++)
		if (r->log.images[i].label.pid == (uint32_t)r->family.pid)
			r->first = &r->log.images[i];
	return r->log.image_count || (r->family.status != 126 && r->family.status != 127);
}

/* A recording that lacks calls goes beside an earlier one, and not over it.  False on failure. */
static bool spare_earlier(struct recording *r)
{
	struct output *output = &r->output;

	if (r->is_stream || output->force || !output_is_kind(output->path, output->kind))
		return true;
	warnx("%s stays as it was, since this recording lacks calls", output->path);
	output_discard(output);
	r->aside = xasprintf("%s-partial", output->path);
	/* A file of another kind may have that name too. */
	while (!access(r->aside, F_OK) && !output_is_kind(r->aside, output->kind)) {
		char *taken = r->aside;

		r->aside = xasprintf("%s-partial", taken);
		free(taken);
	}
	output->path = r->aside;
	if (!output_open(output))
		return true;
	warnx("nothing recorded: choose a folder that you can write to");
	return false;
}

static void write_traces(struct recording *r, const char *program, bool alone)
{
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	/* A second Ctrl-C must not lose the traces, but a stream can block for ever. */
	if (r->is_stream)
		family_unblock(&r->family);

	r->incomplete = unseen_report(&r->log, r->family.pid, program);
	if (r->incomplete && !spare_earlier(r))
		return;
	convert_all(&r->log, write_process, r);
	summarise(r, alone);
}

static int cmd_record(const struct cli *cli)
{
	const bool alone = cli->options[OPT_NO_CHILDREN];
	struct recording r = {
		.output.path = cli->options['o'],
		.output.kind = &trace_file_kind,
		.output.force = cli->options[OPT_FORCE],
	};
	int status;

	if (!r.output.path)
		errx(EXIT_USAGE, "say where the trace goes, with -o FILE");
	family_prepare();
	status = output_open(&r.output);
	if (status)
		return status;
	r.is_stream = !r.output.target;

	if (run_program(&r, cli->args, alone))
		write_traces(&r, cli->args[0], alone);
	if (r.output.file) {
		output_discard(&r.output);
		r.incomplete = true;
	}
	log_close(&r.log);
	free(r.largest);
	free(r.aside);
	if (r.family.status)
		return r.family.status;
	return r.incomplete ? EXIT_FAILURE : EXIT_SUCCESS;
}

const struct command record_command = {
	.name = "record",
	.args = "-o FILE [--] PROGRAM [ARGUMENT...]",
	.summary = "Write a trace of a program's calls to malloc."
		   "\vThis needs no module.  The processes that PROGRAM starts go to FILE.PID, and"
		   " are followed until they end, or until Ctrl-C.  The exit status is the"
		   " program's, or 1 if that is 0 and calls are missing.",
	.min_args = 1,
	.max_args = -1,
	.options = OPTIONS(OPTION("output", 'o', "FILE", "where the trace goes; - is stdout"),
			   OPTION("no-children", OPT_NO_CHILDREN, NULL, "record only PROGRAM"),
			   FORCE_OPTION),
	.run = cmd_record,
};
