// SPDX-License-Identifier: GPL-2.0 OR MIT
/* Module parameters. */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/ctype.h>
#include <linux/mm.h>
#include <linux/moduleparam.h>
#include <linux/string.h>

#include "engine/config.h"
#include "memory/cap.h"
#include "params.h"

/* Not memparse(), which wraps around silently. */
static bool parse_size(const char *text, u64 *size)
{
	static const char units[] = "KMG";
	const char *unit;
	char number[24];
	size_t length;
	u64 scale = 1;

	if (strscpy(number, text, sizeof(number)) <= 0)
		return false;
	length = strcspn(number, "\n");
	unit = length ? strchr(units, toupper(number[length - 1])) : NULL;
	if (unit) {
		scale <<= 10 * (unit - units + 1);
		number[length - 1] = '\0';
	}
	return !kstrtou64(number, 0, size) && !check_mul_overflow(*size, scale, size);
}

static int set_size(const char *text, const struct kernel_param *param)
{
	u64 size;

	if (!parse_size(text, &size) || !size) {
		pr_err("%s=%s: give a positive number of bytes, perhaps with K, M or G\n",
		       param->name, text);
		return -EINVAL;
	}
	WRITE_ONCE(*(u64 *)param->arg, size);
	return 0;
}

static const struct kernel_param_ops size_ops = {
	.set = set_size,
	.get = param_get_ullong,
};

static char *preset = "classic";
module_param(preset, charp, 0444);
MODULE_PARM_DESC(preset, "MyHeap's preset (default: classic)");

static char *fit = "";
module_param(fit, charp, 0444);
MODULE_PARM_DESC(fit, "MyHeap's fit at first, such as best (default: the preset's)");

static u64 limit;
module_param_cb(limit, &size_ops, &limit, 0444);
MODULE_PARM_DESC(limit, "Bound on MyHeap's break, such as 1G (default: the preset's)");

module_param_cb(cap, &size_ops, &hmm_cap, 0644);
MODULE_PARM_DESC(cap, "Bound on all heaps together, with bookkeeping (default: half of RAM)");

static int find_preset(struct hmm_config *config)
{
	char names[128] = "";

	for (u32 i = 0; hmm_preset_get(i); i++) {
		const struct hmm_preset *row = hmm_preset_get(i);

		if (!strcmp(row->name, preset)) {
			*config = row->config;
			return 0;
		}
		snprintf(names + strlen(names), sizeof(names) - strlen(names), " %s", row->name);
	}
	pr_err("preset=%s: choose one of%s\n", preset, names);
	return -EINVAL;
}

int hmm_params_resolve(struct hmm_config *config)
{
	static const char *const fits[] = { HMM_FIT_NAMES };
	const char *fault;
	int ret = find_preset(config);

	if (ret)
		return ret;
	if (*fit) {
		ret = match_string(fits, ARRAY_SIZE(fits), fit);
		if (ret < 0) {
			pr_err("fit=%s: choose first, best, worst, next or segregated\n", fit);
			return ret;
		}
		config->fit = ret;
	}
	limit = limit ?: config->limit;
	config->limit = limit;
	hmm_cap = hmm_cap ?: (u64)totalram_pages() * PAGE_SIZE / 2;

	fault = hmm_config_fault(config);
	if (fault) {
		pr_err("preset=%s fit=%s limit=%llu: %s\n", preset, fits[config->fit], limit,
		       fault);
		return -EINVAL;
	}
	return 0;
}
