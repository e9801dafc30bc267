// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl record: runs a program under libhmm-record.so, and turns the log into traces. */
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "record/files.h"
#include "record/run.h"
#include "units.h"

/* Fewer bytes than this, in aligned blocks or from threads, make no difference to a replay. */
#define MATTERS (4 << 20)

/**
 * struct recorder - one run
 * @output: the program's trace, until it has been written
 * @aside: the name that @output has been given instead of the user's, or NULL
 * @is_stream: that is no regular file, so there is no place beside it for further traces
 * @compressor: for every trace, or NULL
 * @run: the processes
 * @made_way: the FILE.PID of earlier recordings have been removed
 * @children: further processes that have made calls
 * @largest: the longest of their traces, with the program that it is of
 * @largest_ops: its operations
 * @all: the sum of all processes' strays, and the highest of their other figures
 * @incomplete: something is missing from the traces
 */
struct recorder {
	struct output output;
	char *aside;
	bool is_stream;
	const struct compressor *compressor;
	struct run run;
	bool made_way;
	uint64_t children;
	char *largest;
	uint64_t largest_ops;
	struct conversion all;
	bool incomplete;
};

/* Only once there is something new do the traces of an earlier recording go. */
static void make_way(struct recorder *r)
{
	if (!r->is_stream && !r->made_way)
		files_remove_old(r->output.path, r->output.force);
	r->made_way = true;
}

static void write_first(struct recorder *r, struct conversion *process)
{
	const char *name = output_is_stdout(r->output.path) ? "standard output" : r->output.path;

	/* An empty trace would say that the program makes no calls. */
	if (!process->ops && r->incomplete)
		return;
	make_way(r);
	if (compress_and_commit(r->compressor, process, &r->output))
		warnx("recorded %" PRIu64 " operations in %s", process->ops, name);
	else
		r->incomplete = true;
}

static void write_child(struct recorder *r, struct conversion *process)
{
	char *name;

	make_way(r);
	name = files_write_child(r->output.path, r->compressor, process);
	r->incomplete |= !name;
	r->children += !!name;
	if (name && process->ops > r->largest_ops) {
		free(r->largest);
		r->largest = xasprintf("%s, of %s", name, convert_program(process));
		r->largest_ops = process->ops;
	}
	free(name);
}

static void write_process(struct conversion *process, void *context)
{
	struct recorder *r = context;

	if (process->first == r->run.first)
		write_first(r, process);
	else if (process->ops && r->is_stream)
		r->children++;
	else if (process->ops)
		write_child(r, process);
	r->all.strays += process->strays;
	r->all.peak = MAX(r->all.peak, process->peak);
	r->all.aligned = MAX(r->all.aligned, process->aligned);
	r->all.threaded = MAX(r->all.threaded, process->threaded);
}

/* What format 1 has no room for, where a replay would go wrong without it. */
static void report_dropped(const struct conversion *all, uint64_t real_peak)
{
	if (all->aligned >= MATTERS)
		warnx("warning: the trace leaves out the alignments of %s of blocks, which can"
		      " change an allocator's memory; --full keeps them", SIZE_TEXT(all->aligned));
	if (all->threaded >= MATTERS)
		warnx("warning: the trace leaves out the threads that allocated %s, to which an"
		      " allocator may give arenas; --full keeps them", SIZE_TEXT(all->threaded));
	if (real_peak && sizes_far_apart(all->peak, real_peak))
		warnx("warning: the blocks peaked at %s, but the program at %s resident, which the"
		      " trace leaves out; 'hmmctl explain' says why", SIZE_TEXT(all->peak),
		      SIZE_TEXT(real_peak));
}

static void summarise(const struct recorder *r)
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
	run_report_end(&r->run, r->all.strays);
}

/* A recording that lacks calls goes beside an earlier one, and not over it.  False on failure. */
static bool spare_earlier(struct recorder *r)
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

static void write_traces(struct recorder *r)
{
	struct rusage children = {};

	/* This counts only the processes that have ended, and must not count a compressor. */
	if (!r->run.family.some_remain && !r->run.alone)
		getrusage(RUSAGE_CHILDREN, &children);
	signal(SIGPIPE, SIG_IGN);
	/* A second Ctrl-C must not lose the traces, but a stream can block for ever. */
	if (r->is_stream)
		family_unblock(&r->run.family);

	r->incomplete = run_report_gaps(&r->run);
	if (r->incomplete && !spare_earlier(r))
		return;
	convert_all(&r->run.material, write_process, r);
	summarise(r);
	if (!r->run.full && !r->incomplete)
		report_dropped(&r->all, children.ru_maxrss * 1024ULL);
}

static int cmd_record(const struct cli *cli)
{
	struct recorder r = {
		.output.path = cli->options['o'],
		.output.kind = &trace_file_kind,
		.output.force = cli->options[OPT_FORCE],
		.run.argv = cli->args,
		.run.full = cli->options[OPT_FULL],
		.run.alone = cli->options[OPT_NO_CHILDREN],
	};
	int status;

	if (!r.output.path)
		errx(EXIT_USAGE, "say where the trace goes, with -o FILE");
	r.compressor = compressor_for(r.output.path);
	family_prepare();
	status = output_open(&r.output);
	if (status)
		return status;
	r.is_stream = !r.output.target;
	r.run.follow = !r.run.alone && !r.is_stream;
	/* The program's own output must not end up inside the trace. */
	r.run.keep_stdout = output_is_stdout(r.output.path);

	if (run_program(&r.run))
		write_traces(&r);
	if (r.output.file) {
		output_discard(&r.output);
		r.incomplete = true;
	}
	run_close(&r.run);
	free(r.largest);
	free(r.aside);
	if (r.run.family.status)
		return r.run.family.status;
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
	.options = OPTIONS(OPTION("output", 'o', "FILE",
				  "where the trace goes; - is stdout; .gz, .xz and .zst compress"),
			   OPTION("full", OPT_FULL, NULL,
				  "also addresses, stacks, threads and real memory, for explain"),
			   OPTION("no-children", OPT_NO_CHILDREN, NULL, "record only PROGRAM"),
			   FORCE_OPTION),
	.run = cmd_record,
};
