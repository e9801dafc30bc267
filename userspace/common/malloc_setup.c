// SPDX-License-Identifier: GPL-2.0 OR MIT
#include <errno.h>
#include <fcntl.h>
#include <sys/param.h>
#include <sys/resource.h>
#include <unistd.h>

#include "malloc_setup.h"

#define NARROW_LIMIT	(4ULL << 30)
#define DEFAULT_LIMIT	(64ULL << 30)
#define GROW_STEP	(64U << 10)
#define RELEASE_AT	(4U << 20)
#define DEFAULT_PRESET	"compact"

/* Under ulimit -v, the heap's mapping must leave room for the rest of the program. */
static uint64_t default_limit(uint64_t most)
{
	struct rlimit space;

	return getrlimit(RLIMIT_AS, &space) ? most : MIN(most, space.rlim_cur / 2);
}

int hmm_malloc_config(struct hmm_config *config, const char **bad)
{
	const char *fit = hmm_getenv(HMM_ENV_FIT), *limit = hmm_getenv(HMM_ENV_LIMIT);
	int ret = hmm_preset(hmm_getenv(HMM_ENV_PRESET) ?: DEFAULT_PRESET, config);
	uint64_t size;
	bool widens;

	*bad = ret == -ESRCH ? HMM_ENV_PRESET : NULL;
	if (ret)
		return ret;

	ret = fit ? hmm_parse_name(fit, hmm_fit_names) : (int)config->fit;
	widens = config->layout == HMM_LAYOUT_WORD || config->layout == HMM_LAYOUT_WIDE;
	size = default_limit(widens ? DEFAULT_LIMIT : NARROW_LIMIT);
	if (ret < 0)
		*bad = HMM_ENV_FIT;
	else if (limit && !hmm_parse_size(limit, &size))
		*bad = HMM_ENV_LIMIT;
	if (*bad)
		return -EINVAL;

	config->fit = ret;
	config->limit = size;
	/* The word layout's tags cannot count that high; wide differs in nothing else. */
	if (widens && size > NARROW_LIMIT)
		config->layout = HMM_LAYOUT_WIDE;
	config->align = HMM_MALLOC_ALIGN;
	config->initial = roundup(config->initial, HMM_MALLOC_ALIGN);
	/* Costs no memory beyond the segment, and most new blocks are then quick splits of the top. */
	if (config->flags & HMM_CONFIG_EXTEND && config->flags & HMM_CONFIG_TOP_LAST)
		config->grow_step = GROW_STEP;
	/* Or one small block near the break would keep everything below it. */
	if (config->trim_at)
		config->release_at = RELEASE_AT;
	return 0;
}

/* Not much above 1000, as the kernel's table of descriptors grows with the highest. */
int hmm_malloc_park(int fd, int how)
{
	struct rlimit files;
	int parked = -1;

	if (!getrlimit(RLIMIT_NOFILE, &files) && files.rlim_cur > 16)
		parked = fcntl(fd, how, MIN(files.rlim_cur, 1024) - 8);
	return parked < 0 ? fcntl(fd, how, STDERR_FILENO + 1) : parked;
}

off_t hmm_malloc_stamp(void)
{
	return 0x686d6d2100000000 + getpid();
}
