// SPDX-License-Identifier: GPL-2.0 OR MIT
/* hmmctl compare: traces under many designs, and under real allocators. */
#include <limits.h>
#include <stdalign.h>
#include <stddef.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "grade/width.h"
#include "pages/compare_page.h"
#include "rules.h"

static struct allocator allocator_named(char *name, uint64_t align)
{
	if (student_is_source(name))
		return student_from((char *[]){ name, NULL }, "", align).allocator;
	return allocator_find(name);
}

/* The names stay in the option's own text, which this cuts up. */
static void choose_allocators(struct comparison *comparison, char *names, uint64_t align)
{
	for (char *name; (name = strsep(&names, ","));) {
		const size_t count = comparison->allocator_count;
		size_t i = 0;

		while (i < count && strcmp(comparison->allocators[i].name, name))
			i++;
		if (i < count)
			continue;
		comparison->allocators = xreallocarray(comparison->allocators, count + 1,
						       sizeof(*comparison->allocators));
		comparison->allocators[comparison->allocator_count++] = allocator_named(name, align);
	}
}

/* A smaller alignment wastes less, so by default the designs get that of the real allocators. */
static void choose_designs(struct comparison *comparison, const struct cli *cli)
{
	struct designs *designs = &comparison->designs;

	for (size_t i = 0; !cli->options[OPT_ALIGN] && i < comparison->allocator_count; i++)
		designs->least_align = MAX(designs->least_align, comparison->allocators[i].align);
	designs_choose(designs, cli);
	if (designs->least_align > rules_preset(designs->list[0].preset).align)
		warnx("the designs align to %u here, like the real allocators; --align 8 is their own",
		      designs->least_align);
	for (size_t i = 0; i < designs->count; i++)
		rules_check(&designs->list[i].config);
}

/* What real allocators are held to: never more than malloc promises.  0 leaves it to each. */
static uint64_t checked_alignment(const struct cli *cli)
{
	const char *given = cli->options[OPT_ALIGN];

	return given ? MIN(rules_alignment(given), alignof(max_align_t)) : 0;
}

static struct trace *open_trace(const char *path, bool needs_module)
{
	struct trace *trace = needs_module ? trace_must_open(path) : trace_open(path);

	if (!trace)
		exit(EXIT_USAGE);
	return trace;
}

static void say_how_to_get_designs(const struct cli *cli, const char *against)
{
	char *trace = cli->count ? realpath(cli->args[0], NULL) : NULL;

	warnx("only real allocators are compared, since the module is not loaded.  For hmm's"
	      " designs too,\nrun 'modprobe hmm' if it is installed, or in hmm's source folder:\n"
	      "    make run TRACE=%s ARGS='--against %s'", trace ?: "FILE", against);
	free(trace);
}

static int cmd_compare(const struct cli *cli)
{
	struct comparison comparison = { .spool_count = cli->count ?: 1 };
	const bool has_designs = !cli->options[OPT_AGAINST] || !access(HMM_DEVICE, F_OK);
	const struct match match = {
		.count_visits = cli->options[OPT_VISITS],
		.for_page = cli->options[OPT_HTML],
		.align = checked_alignment(cli),
	};
	struct output page = {};
	int status;

	cli_exclusive(cli, (const int[]){ OPT_JSON, OPT_CSV, 0 }, "--json and --csv");
	if (cli->options[OPT_HTML] && cli->count > PAGE_MAX_TRACES)
		errx(EXIT_USAGE, "a page holds at most %d traces: leave out --html",
		     PAGE_MAX_TRACES);
	if (cli->options[OPT_HTML])
		page_open(&page, cli, "compare");

	/* Every trace is read before any is played, so that a mistake in the last shows at once. */
	comparison.spools = xcalloc(comparison.spool_count, sizeof(*comparison.spools));
	for (size_t i = 0; i < comparison.spool_count; i++) {
		struct trace *trace = open_trace(cli->count ? cli->args[i] : "-", has_designs);

		if (!i && !has_designs)
			say_how_to_get_designs(cli, cli->lists[OPT_AGAINST]);
		if (!i)
			choose_allocators(&comparison, cli->lists[OPT_AGAINST], match.align);
		if (!i && has_designs)
			choose_designs(&comparison, cli);
		comparison.spools[i] = spool_trace(trace);
	}
	if (page.path && rows_per_trace(&comparison) > PAGE_MAX_ROWS)
		errx(EXIT_USAGE, "a page holds at most %d designs and allocators: leave out --html",
		     PAGE_MAX_ROWS);

	status = comparison_play(&comparison, &match);
	if (page.path) {
		compare_page_write(page.file, &comparison);
		if (!output_commit(&page))
			status = EXIT_FAILURE;
	}
	/* The page has the table too. */
	if (page.path && output_is_stdout(page.path))
		free(comparison.table.rows);
	else
		table_finish(&comparison.table, cli);
	comparison_end(&comparison);
	return status;
}

const struct command compare_command = {
	.name = "compare",
	.args = "[FILE...]",
	.summary = "Replay traces under many designs, and under real allocators."
		   "\v--preset, --fit and --against take lists, such as classic,compact, and can be"
		   " repeated; the other rules apply to every design.  The limit is the largest"
		   " that each layout allows, unless given.  Fragmentation is the share of free"
		   " bytes outside the largest free block, over the whole run.  Resident is the"
		   " peak of memory touched, in bytes of whole pages.  For a full recording,"
		   " retained is what is resident at the moment that explain picks.  After several"
		   " traces come their means.",
	.max_args = INT_MAX,
	.options = OPTIONS(JSON_OPTION, OPTION("csv", OPT_CSV, NULL, "print CSV"),
			   OPTION("against", OPT_AGAINST, "LIST",
				  "also measure and check real allocators, such as"
				  " glibc,jemalloc,mimalloc,./mine.so,mm.c"),
			   OPTION("html", OPT_HTML, "OUT", "also write a page that explains it"),
			   FORCE_OPTION,
			   OPTION("visits", OPT_VISITS, NULL,
				  "count the nodes that a list walk visits; slower")),
	.shared = rule_options,
	.run = cmd_compare,
};
