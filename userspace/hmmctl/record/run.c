// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <unistd.h>

#include "launch.h"
#include "libdw.h"
#include "run.h"
#include "sampler.h"
#include "unseen.h"

static void prepare_full(struct material *material)
{
	if (!libdw_load())
		warnx("warning: without libdw, functions have no names: install it, with its"
		      " headers (libdw-dev), and build hmm anew");
	material->stacks = xcalloc(1, sizeof(*material->stacks));
	material->samples = xcalloc(1, sizeof(*material->samples));
	samples_open(material->samples);
}

bool run_program(struct run *run)
{
	char *library = library_path(LOG_LIBRARY);
	struct log *log = &run->material.log;
	struct sampler *sampler = NULL;

	log_create(log, run->full);
	if (run->full)
		prepare_full(&run->material);
	if (family_start(&run->family)) {
		if (run->keep_stdout)
			dup2(STDERR_FILENO, STDOUT_FILENO);
		log_pass_on(log, run->alone);
		launch_exec(library, run->argv);
	}
	free(library);
	signal(SIGXFSZ, SIG_IGN);
	if (run->full)
		sampler = sampler_start(log, run->material.samples);
	family_wait(&run->family, run->follow);
	if (sampler)
		sampler_stop(sampler);
	log_stop(log);

	for (size_t i = 0; i < log->image_count && !run->first; i++)
		if (log->images[i].label.pid == (uint32_t)run->family.pid)
			run->first = &log->images[i];
	return log->image_count || (run->family.status != 126 && run->family.status != 127);
}

bool run_report_gaps(struct run *run)
{
	struct material *material = &run->material;

	if (material->log.head->no_unwinder)
		warnx("warning: without " LOG_UNWINDER ", calls have no stacks: install it, with"
		      " its headers (libunwind-dev), and build hmm anew");
	if (material->samples && material->samples->cut_short)
		warnx("warning: the samples of memory end early: no room in %s (set TMPDIR)",
		      temp_dir());
	return unseen_report(&material->log, run->family.pid, run->argv[0]);
}

void run_report_end(const struct run *run, uint64_t strays)
{
	if (run->family.some_remain && !run->alone)
		warnx("warning: processes that the program started still run; their further calls"
		      " are not recorded");
	if (strays)
		warnx("warning: %" PRIu64 " calls do not match those before them: the program frees"
		      " twice, or also calls its allocator by other names, such as mallocx",
		      strays);
}

void run_close(struct run *run)
{
	struct material *material = &run->material;

	log_close(&material->log);
	if (run->full) {
		samples_close(material->samples);
		stacks_clear(material->stacks);
	}
	free(material->samples);
	free(material->stacks);
}
