// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>

#include "heap.h"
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

uint64_t rules_alignment(const char *text)
{
	const uint64_t align = cli_size("--align", text);

	if (!align || align & (align - 1))
		errx(EXIT_USAGE, "--align %s is not a power of two", text);
	return align;
}

static void check_buddies(const struct hmm_config *config)
{
	if (config->order != HMM_ORDER_ADDRESS)
		errx(EXIT_USAGE, "--merge buddy needs --order address, not %s",
		     orders[config->order]);
	if (config->split != HMM_SPLIT_LOW)
		errx(EXIT_USAGE, "--merge buddy needs --split low");
	if (config->realloc != HMM_REALLOC_MOVE)
		errx(EXIT_USAGE, "--merge buddy needs --realloc move");
	if (config->trim_at)
		errx(EXIT_USAGE, "--merge buddy needs --trim 0, since its break never falls");
	if (config->initial & (config->initial - 1))
		errx(EXIT_USAGE, "--merge buddy needs an --initial of 0 or a power of two, not %llu",
		     config->initial);
}

/* How the module writes the tags of a heap with this layout and alignment. */
static struct hmm_format format_of(const struct hmm_config *config)
{
	struct hmm_config plain = {
		.layout = config->layout,
		.align = config->align,
		.limit = rules_largest_limit(config),
	};
	struct hmm_format format;
	struct hmm *heap;

	must(hmm_create(&plain, &heap), "create a heap");
	format = heap_info(heap).format;
	hmm_close(heap);
	return format;
}

static void check_sizes(const struct hmm_config *config)
{
	const struct hmm_format format = format_of(config);
	const uint64_t most = rules_largest_limit(config);
	const uint64_t least = format.base + (config->initial ?: format.smallest);

	if (config->limit > most)
		errx(EXIT_USAGE, "--limit %llu is above the %" PRIu64 "G that %s", config->limit,
		     most >> 30, config->layout == HMM_LAYOUT_WIDE ? "this --align allows" :
		     "this layout allows; --layout wide allows more");
	if (config->grow_step % config->align)
		errx(EXIT_USAGE, "--step %llu is not a multiple of the alignment, %u",
		     config->grow_step, config->align);
	if (config->grow_step > most)
		errx(EXIT_USAGE, "--step %llu is above the largest heap, %" PRIu64 "G",
		     config->grow_step, most >> 30);
	if (config->initial % config->align)
		errx(EXIT_USAGE, "--initial %llu is not a multiple of the alignment, %u",
		     config->initial, config->align);
	if (config->initial && config->initial < format.smallest)
		errx(EXIT_USAGE, "--initial %llu is below the smallest block, %u bytes",
		     config->initial, format.smallest);
	if (config->initial > most - format.base)
		errx(EXIT_USAGE, "--initial %llu does not fit in the largest heap, %" PRIu64 "G",
		     config->initial, most >> 30);
	if (config->limit < least)
		errx(EXIT_USAGE, "--limit %llu is too low: the first block starts at %u, so %s needs"
		     " --limit %" PRIu64, config->limit, format.base,
		     config->initial ? "this --initial" : "the smallest", least);
	if (config->release_at && format.footer)
		errx(EXIT_USAGE, "--release needs a layout without footers, not %s",
		     layouts[config->layout]);
}

void rules_check_choices(const struct hmm_config *config)
{
	if (config->merge == HMM_MERGE_BUDDY)
		check_buddies(config);
	if (config->fit == HMM_FIT_NEXT && config->order != HMM_ORDER_ADDRESS)
		errx(EXIT_USAGE, "next fit needs address order: add --order address");
}

/* The module says only EINVAL.  This exits with the first rule that @config breaks. */
static void __attribute__((noreturn)) explain_refusal(const struct hmm_config *config)
{
	rules_check_choices(config);
	if (config->align < 4 || config->align > 64 || config->align & (config->align - 1))
		errx(EXIT_USAGE, "--align %u is not 4, 8, 16, 32 or 64", config->align);
	check_sizes(config);
	errx(EXIT_USAGE, "the module does not know one of these rules: load a newer one");
}

struct hmm *rules_create(const struct hmm_config *config)
{
	struct hmm *heap;
	int err = hmm_create(config, &heap);

	if (err == -EINVAL)
		explain_refusal(config);
	must(err, "create a heap");
	return heap;
}

void rules_check(const struct hmm_config *config)
{
	struct hmm_config bare = *config;
	struct hmm *heap;

	bare.flags |= HMM_CONFIG_NO_STORE;
	if (hmm_create(&bare, &heap))
		heap = rules_create(config);
	hmm_close(heap);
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
