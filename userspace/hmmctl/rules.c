// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>

#include "rules.h"

static const char *const layouts[] = { HMM_LAYOUT_NAMES, NULL };
static const char *const orders[] = { HMM_ORDER_NAMES, NULL };
static const char *const merges[] = { HMM_MERGE_NAMES, NULL };
static const char *const splits[] = { HMM_SPLIT_NAMES, NULL };
static const char *const reallocs[] = { HMM_REALLOC_NAMES, NULL };
static const char *const answers[] = { "no", "yes", NULL };

const struct argp_option rule_options[] = {
	{ .doc = "The heap's rules; 'hmmctl presets' shows what each preset has:" },
	OPTION("preset", OPT_PRESET, "NAME", "the preset that the options below change"),
	OPTION("fit", OPT_FIT, "FIT", "first, best, worst, next or segregated"),
	OPTION("layout", OPT_LAYOUT, "LAYOUT", "word, ring, wide, tagged or tagged-linked"),
	OPTION("order", OPT_ORDER, "ORDER", "of the list: address, lifo or fifo"),
	OPTION("merge", OPT_MERGE, "HOW", "of freed blocks: neighbours, never or buddy"),
	OPTION("split", OPT_SPLIT, "END", "hand out the low or the high end"),
	OPTION("realloc", OPT_REALLOC, "HOW", "move or in-place"),
	OPTION("align", OPT_ALIGN, "N", "of payloads: 4, 8, 16, 32 or 64"),
	OPTION("factor", OPT_FACTOR, "N", "grow by N times the request"),
	OPTION("step", OPT_STEP, "SIZE", "move the break in multiples of SIZE"),
	OPTION("extend", OPT_EXTEND, "yes|no", "count the free block at the break when growing"),
	OPTION("top-last", OPT_TOP_LAST, "yes|no", "keep that block as the last resort"),
	OPTION("initial", OPT_INITIAL, "SIZE", "of the first free block"),
	OPTION("trim", OPT_TRIM, "SIZE", "lower the break once SIZE is free there; 0 for never"),
	OPTION("release", OPT_RELEASE, "SIZE", "give back the inside of free blocks of SIZE"),
	OPTION("limit", OPT_LIMIT, "SIZE", "the highest break"),
	{}
};

struct hmm_config rules_preset(const char *name)
{
	struct hmm_config config;
	struct hmm_preset preset;
	int err = hmm_preset(name, &config);

	if (err != -ESRCH) {
		must(err, "read the presets");
		return config;
	}
	fprintf(stderr, "hmmctl: unknown preset '%s': choose one of", name);
	for (uint32_t i = 0; !hmm_preset_at(i, &preset); i++)
		fprintf(stderr, " %s", preset.name);
	fputc('\n', stderr);
	exit(EXIT_USAGE);
}

static void set_name(uint32_t *value, const char *what, const char *text, const char *const *names)
{
	if (text)
		*value = cli_name(what, text, names);
}

static void set_size(__u64 *value, const char *what, const char *text)
{
	if (text)
		*value = strcmp(text, "never") ? cli_size(what, text) : 0;
}

static void set_small(uint32_t *value, const char *what, const char *text)
{
	if (text && __builtin_add_overflow(cli_size(what, text), 0, value))
		errx(EXIT_USAGE, "%s %s is too large", what, text);
}

static void set_flag(uint32_t *flags, uint32_t flag, const char *text)
{
	if (text)
		*flags = cli_name("answer", text, answers) ? *flags | flag : *flags & ~flag;
}

void rules_override(const struct cli *cli, struct hmm_config *config)
{
	const char *const *given = cli->options;

	set_name(&config->layout, "layout", given[OPT_LAYOUT], layouts);
	set_name(&config->order, "order", given[OPT_ORDER], orders);
	set_name(&config->merge, "merge", given[OPT_MERGE], merges);
	set_name(&config->split, "split", given[OPT_SPLIT], splits);
	set_name(&config->realloc, "realloc", given[OPT_REALLOC], reallocs);
	set_small(&config->align, "--align", given[OPT_ALIGN]);
	set_small(&config->grow_factor, "--factor", given[OPT_FACTOR]);
	set_flag(&config->flags, HMM_CONFIG_EXTEND, given[OPT_EXTEND]);
	set_flag(&config->flags, HMM_CONFIG_TOP_LAST, given[OPT_TOP_LAST]);
	set_size(&config->grow_step, "--step", given[OPT_STEP]);
	set_size(&config->trim_at, "--trim", given[OPT_TRIM]);
	set_size(&config->release_at, "--release", given[OPT_RELEASE]);
	set_size(&config->limit, "--limit", given[OPT_LIMIT]);

	/* A preset's own initial size follows a new alignment. */
	if (config->align)
		config->initial += -config->initial % config->align;
	set_size(&config->initial, "--initial", given[OPT_INITIAL]);
}

const char *rules_preset_name(const struct cli *cli)
{
	return cli->options[OPT_PRESET] ?: "classic";
}

struct hmm_config rules_from(const struct cli *cli)
{
	struct hmm_config config = rules_preset(rules_preset_name(cli));

	set_name(&config.fit, "fit", cli->options[OPT_FIT], hmm_fit_names);
	rules_override(cli, &config);
	return config;
}

uint64_t rules_largest_limit(const struct hmm_config *config)
{
	return (uint64_t)(config->layout == HMM_LAYOUT_WIDE ? config->align : 1) << 32;
}

static bool suits_buddies(const struct hmm_config *config)
{
	return config->order == HMM_ORDER_ADDRESS && config->split == HMM_SPLIT_LOW &&
	       config->realloc == HMM_REALLOC_MOVE && !config->trim_at &&
	       !(config->initial & (config->initial - 1));
}

struct hmm *rules_create(const struct hmm_config *config)
{
	struct hmm *heap;
	int err = hmm_create(config, &heap);

	if (err == -EINVAL && config->fit == HMM_FIT_NEXT && config->order != HMM_ORDER_ADDRESS)
		errx(EXIT_USAGE, "next fit needs address order: add --order address");
	if (err == -EINVAL && config->merge == HMM_MERGE_BUDDY && !suits_buddies(config))
		errx(EXIT_USAGE, "--merge buddy needs --order address, --split low, --realloc move,"
		     " --trim 0, and an --initial of 0 or a power of two: try --preset buddy");
	if (err == -EINVAL)
		errx(EXIT_USAGE, "no heap can follow these rules.  They need:\n"
		     "  --align (%u): a power of two from 4 to 64\n"
		     "  --step (%llu), --initial (%llu): multiples of it, the latter 0 or a block\n"
		     "  --limit (%llu): above the initial size and one block; at most 4G, or with\n"
		     "    --layout wide, 4G times the alignment\n"
		     "  --release (%llu): 0, or a layout without footers",
		     config->align, config->grow_step, config->initial, config->limit,
		     config->release_at);
	must(err, "create a heap");
	return heap;
}

void rules_describe(struct record *record, const struct hmm_config *config)
{
	record_text(record, "layout", layouts[config->layout]);
	record_text(record, "order", orders[config->order]);
	record_text(record, "split", splits[config->split]);
	record_text(record, "fit", hmm_fit_names[config->fit]);
	record_text(record, "realloc", reallocs[config->realloc]);
	record_number(record, "align", config->align);
	record_number(record, "factor", config->grow_factor);
	record_number(record, "step", config->grow_step);
	record_text(record, "extend", answers[!!(config->flags & HMM_CONFIG_EXTEND)]);
	record_text(record, "top_last", answers[!!(config->flags & HMM_CONFIG_TOP_LAST)]);
	record_number(record, "initial", config->initial);
	record_number(record, "trim", config->trim_at);
	record_number(record, "release", config->release_at);
	record_number(record, "limit", config->limit);
	record_text(record, "merge", merges[config->merge]);
}

static int cmd_presets(const struct cli *cli)
{
	struct hmm_preset preset;
	struct table table = {};
	int err;

	while (!(err = hmm_preset_at(table.count, &preset))) {
		struct record *row = table_add(&table);

		record_text(row, "preset", preset.name);
		rules_describe(row, &preset.config);
	}
	if (err != -ESRCH)
		must(err, "read the presets");
	table_finish(&table, cli);
	return EXIT_SUCCESS;
}

const struct command presets_command = {
	.name = "presets",
	.summary = "List the presets and their rules.",
	.options = OPTIONS(JSON_OPTION),
	.run = cmd_presets,
};
