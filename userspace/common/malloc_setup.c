// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/resource.h>

#include "malloc_setup.h"
#include "raw_syscall.h"

#define NARROW_LIMIT	(4ULL << 30)
#define GROW_STEP	(64U << 10)
#define DEFAULT_PRESET	"compact"

/* What malloc needs of any preset. */
static void adapt(struct hmm_config *config)
{
	config->flags |= HMM_CONFIG_NO_STORE;
	config->align = HMM_MALLOC_ALIGN;
	config->initial = roundup(config->initial, HMM_MALLOC_ALIGN);
	if (config->layout != HMM_LAYOUT_WORD && config->layout != HMM_LAYOUT_WIDE)
		config->limit = MIN(config->limit, NARROW_LIMIT);
	/* The word layout's tags cannot count that high; wide differs in nothing else. */
	if (config->layout == HMM_LAYOUT_WORD && config->limit > NARROW_LIMIT)
		config->layout = HMM_LAYOUT_WIDE;
	/* This costs no memory, and most new blocks are then quick splits of the top. */
	if (config->flags & HMM_CONFIG_EXTEND && config->flags & HMM_CONFIG_TOP_LAST)
		config->grow_step = GROW_STEP;
}

static int refuse(const char *variable, const char **bad)
{
	*bad = variable;
	return -EINVAL;
}

uint64_t hmm_malloc_limit(void)
{
	const char *text = hmm_getenv(HMM_ENV_LIMIT);
	uint64_t limit = HMM_MALLOC_NO_LIMIT;

	if (text && !hmm_parse_size(text, &limit))
		return 0;
	return MIN(limit, HMM_MALLOC_NO_LIMIT);
}

int hmm_malloc_config(int device, struct hmm_config *config, const char **bad)
{
	const char *fit = hmm_getenv(HMM_ENV_FIT), *limit = hmm_getenv(HMM_ENV_LIMIT);
	int err, chosen = fit ? hmm_parse_name(fit, hmm_fit_names) : 0;
	uint64_t size = HMM_MALLOC_SPAN;

	*bad = NULL;
	if (chosen < 0)
		return refuse(HMM_ENV_FIT, bad);
	if (limit && !hmm_parse_size(limit, &size))
		return refuse(HMM_ENV_LIMIT, bad);

	err = hmm_preset_find(device, hmm_getenv(HMM_ENV_PRESET) ?: DEFAULT_PRESET, config);
	config->limit = MIN(size, HMM_MALLOC_SPAN);
	if (err == -ESRCH)
		return refuse(HMM_ENV_PRESET, bad);
	if (err)
		return err;

	if (fit)
		config->fit = chosen;
	adapt(config);
	return 0;
}

/* Not much above 1000, as the kernel's table of descriptors grows with the highest. */
int hmm_malloc_park(int fd, int how)
{
	struct rlimit files;
	int parked = -1;

	if (!sys(prlimit64, 0, RLIMIT_NOFILE, NULL, &files) && files.rlim_cur > 16)
		parked = sys(fcntl, fd, how, MIN(files.rlim_cur, 1024) - 8);
	return parked < 0 ? sys(fcntl, fd, how, STDERR_FILENO + 1) : parked;
}
