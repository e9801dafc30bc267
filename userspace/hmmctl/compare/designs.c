// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <string.h>
#include <sys/param.h>

#include "designs.h"
#include "rules.h"

#define SEQUENTIAL_FITS "first,best,worst,next"

/* The layouts word and ring spell their tags differently, but in the same bytes. */
static bool place_alike(struct hmm_config one, struct hmm_config other)
{
	if (one.layout == HMM_LAYOUT_RING)
		one.layout = HMM_LAYOUT_WORD;
	if (other.layout == HMM_LAYOUT_RING)
		other.layout = HMM_LAYOUT_WORD;
	return !memcmp(&one, &other, sizeof(one));
}

/* A design that is asked for twice is listed once. */
static void add_design(struct designs *designs, const struct design *design)
{
	struct design *added;

	for (size_t i = 0; i < designs->count; i++)
		if (!strcasecmp(designs->list[i].preset, design->preset) &&
		    designs->list[i].config.fit == design->config.fit)
			return;
	if (designs->count == MAX_DESIGNS)
		errx(EXIT_USAGE, "at most %d designs can be compared", MAX_DESIGNS);
	added = &designs->list[designs->count++];
	*added = *design;
	for (size_t back = 1; back < designs->count; back++)
		if (place_alike(added[-back].config, added->config))
			added->twin = back;
}

/* Whether a preset would be another design altogether under another fit. */
static bool has_own_fit(const struct hmm_config *preset)
{
	return preset->fit == HMM_FIT_SEGREGATED || preset->merge == HMM_MERGE_BUDDY;
}

static bool is_possible(struct hmm_config config)
{
	struct hmm *heap;
	int err;

	config.flags |= HMM_CONFIG_NO_STORE;
	err = hmm_create(&config, &heap);
	if (!err)
		hmm_close(heap);
	return err != -EINVAL;
}

/*
 * Add @preset under each fit that was asked for, and that suits its order.  If the user has not
 * @named it, it is left out where the options go against its nature.
 */
static void add_preset(struct designs *designs, const struct cli *cli, const char *preset,
		       bool named)
{
	const struct hmm_config original = rules_preset(preset);
	const bool special = has_own_fit(&original);
	const char *usual = special ? hmm_fit_names[original.fit] : SEQUENTIAL_FITS;
	char *fits = xasprintf("%s", cli->lists[OPT_FIT] ?: usual), *rest = fits;
	struct design design = { .config = original };
	struct hmm_config *config = &design.config;

	snprintf(design.preset, sizeof(design.preset), "%s", preset);
	config->align = MAX(config->align, designs->least_align);
	rules_override(cli, config);
	if (!cli->options[OPT_LIMIT])
		config->limit = rules_largest_limit(config);
	for (const char *fit; (fit = strsep(&rest, ","));) {
		config->fit = cli_name("fit", fit, hmm_fit_names);
		if (config->fit == HMM_FIT_NEXT && config->order != HMM_ORDER_ADDRESS)
			continue;
		if (!named && special && config->fit != original.fit)
			continue;
		if (!named && (special || has_own_fit(config)) && !is_possible(*config))
			continue;
		add_design(designs, &design);
	}
	free(fits);
}

void designs_choose(struct designs *designs, const struct cli *cli)
{
	struct hmm_preset preset;

	if (cli->lists[OPT_PRESET]) {
		char *names = xasprintf("%s", cli->lists[OPT_PRESET]), *rest = names;

		for (const char *name; (name = strsep(&rest, ","));)
			add_preset(designs, cli, name, true);
		free(names);
	} else {
		must(hmm_preset_at(0, &preset), "read the presets");
		/* shared is compact again, at an alignment that suits messages and not malloc. */
		for (uint32_t i = 0; !hmm_preset_at(i, &preset); i++)
			if (strcmp(preset.name, "shared"))
				add_preset(designs, cli, preset.name, false);
		/* If no preset suits the options, the replay of this one will say why. */
		if (!designs->count)
			add_preset(designs, cli, "classic", true);
	}
	if (!designs->count)
		errx(EXIT_USAGE, "next fit needs address order: add --order address");
}
