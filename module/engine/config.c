// SPDX-License-Identifier: GPL-2.0 OR MIT
/* The tables of layouts and presets, and what makes a configuration possible. */
#include <linux/kernel.h>
#include <linux/log2.h>
#include <linux/sizes.h>

#include "config.h"

#define TAGGED (HMM_FORMAT_BLOCK_SIZE | HMM_FORMAT_SENTINELS)

static const struct hmm_format layouts[] = {
	[HMM_LAYOUT_WORD] = { .header = 4, .link = 4 },
	[HMM_LAYOUT_RING] = { .header = 4, .link = 4,
			      .flags = HMM_FORMAT_FREE_BIT | HMM_FORMAT_CIRCULAR },
	[HMM_LAYOUT_WIDE] = { .header = 8, .link = 8 },
	[HMM_LAYOUT_TAGGED] = { .header = 4, .footer = 4, .flags = TAGGED },
	[HMM_LAYOUT_TAGGED_LINKED] = { .header = 4, .footer = 4, .link = 4, .link_shift = 2,
				       .flags = TAGGED },
};

/*
 * Unless a row says otherwise: word, address order, low split, first fit,
 * merging with neighbours, and a realloc that moves.
 */
#define PRESET_ALIGNED(_name, _align, ...) \
	{ .name = _name, .config = { .align = _align, .limit = SZ_256M, __VA_ARGS__ } }
#define PRESET(_name, ...) PRESET_ALIGNED(_name, 8, __VA_ARGS__)

#define COMPACT .fit = HMM_FIT_BEST, .realloc = HMM_REALLOC_IN_PLACE, \
		.flags = HMM_CONFIG_EXTEND | HMM_CONFIG_TOP_LAST, .trim_at = SZ_1M

static const struct hmm_preset presets[] = {
	PRESET("classic", .grow_factor = 10),
	PRESET("ring", .layout = HMM_LAYOUT_RING, .grow_factor = 10),
	PRESET("stepped", .layout = HMM_LAYOUT_WIDE, .grow_step = SZ_128K, .trim_at = SZ_128K),
	PRESET("highsplit", .layout = HMM_LAYOUT_WIDE, .split = HMM_SPLIT_HIGH, .grow_factor = 10,
	       .initial = 10 * SZ_1K, .trim_at = 300 * SZ_1K),
	PRESET("implicit", .layout = HMM_LAYOUT_TAGGED, .initial = 3992),
	PRESET("explicit", .layout = HMM_LAYOUT_TAGGED_LINKED, .order = HMM_ORDER_LIFO,
	       .initial = 3992),
	PRESET("compact", COMPACT),
	PRESET_ALIGNED("shared", 64, COMPACT),
	/* Those that need a rule of ABI version 2 stay last: older programs' lists end here. */
	PRESET("segregated", .layout = HMM_LAYOUT_TAGGED_LINKED, .order = HMM_ORDER_LIFO,
	       .fit = HMM_FIT_SEGREGATED, .grow_step = SZ_4K),
	PRESET("buddy", .fit = HMM_FIT_BEST, .merge = HMM_MERGE_BUDDY),
};

const struct hmm_preset *hmm_preset_get(u32 index)
{
	return index < ARRAY_SIZE(presets) ? &presets[index] : NULL;
}

struct hmm_format hmm_config_format(const struct hmm_config *config)
{
	struct hmm_format format = layouts[config->layout];
	/* A layout without links still leaves room for two of four bytes. */
	u32 links = 2 * max(format.link, 4U);

	format.base = round_up(format.header + 1, config->align) - format.header;
	format.smallest = round_up(format.header + format.footer + links, config->align);
	return format;
}

static const char *size_fault(const struct hmm_config *config)
{
	const struct hmm_format format = hmm_config_format(config);
	/* The index counts in 32-bit multiples of the alignment, and small tags in bytes. */
	u64 most = (u64)(format.header == 8 ? config->align : 1) << 32;

	if (config->limit > most)
		return "the limit is too large for the layout";
	if (config->limit < format.base + format.smallest)
		return "the limit leaves no room for a block";
	if (config->grow_step % config->align || config->grow_step > most)
		return "the step is not a multiple of the alignment, or too large";
	if (config->initial % config->align ||
	    (config->initial && config->initial < format.smallest))
		return "the initial size is not that of a block";
	if (config->initial > config->limit - format.base)
		return "the limit is below the initial size";
	/* Released memory cannot be touched, and a reader of the tags must reach every footer. */
	if (config->release_at && format.footer)
		return "a layout with footers cannot release memory inside free blocks";
	return NULL;
}

static const char *buddy_fault(const struct hmm_config *config)
{
	if (config->order != HMM_ORDER_ADDRESS || config->split != HMM_SPLIT_LOW ||
	    config->realloc != HMM_REALLOC_MOVE || config->trim_at)
		return "buddies need address order, a low split, a realloc that moves, and no trim";
	if (config->initial && !is_power_of_2(config->initial))
		return "buddies need an initial size that is 0 or a power of two";
	return NULL;
}

const char *hmm_config_fault(const struct hmm_config *config)
{
	u64 reserved = config->pad;

	for (size_t i = 0; i < ARRAY_SIZE(config->reserved); i++)
		reserved |= config->reserved[i];
	if (reserved)
		return "a reserved field is not zero";
	if (config->layout >= ARRAY_SIZE(layouts) || config->order > HMM_ORDER_FIFO ||
	    config->split > HMM_SPLIT_HIGH || config->fit > HMM_FIT_SEGREGATED ||
	    config->realloc > HMM_REALLOC_IN_PLACE || config->merge > HMM_MERGE_BUDDY ||
	    config->flags & ~(HMM_CONFIG_EXTEND | HMM_CONFIG_TOP_LAST | HMM_CONFIG_NO_STORE))
		return "a value is unknown";
	if (config->merge == HMM_MERGE_BUDDY && buddy_fault(config))
		return buddy_fault(config);
	if (config->fit == HMM_FIT_NEXT && config->order != HMM_ORDER_ADDRESS)
		return "next fit needs address order";
	if (config->align < 4 || config->align > 64 || !is_power_of_2(config->align))
		return "the alignment is not a power of two from 4 to 64";
	return size_fault(config);
}
