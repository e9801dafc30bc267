/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Which of hmm's designs a command line asks to compare. */
#ifndef HMMCTL_DESIGNS_H
#define HMMCTL_DESIGNS_H

#include "cli.h"

/* As many as every preset under every fit. */
#define MAX_DESIGNS 50

/**
 * struct design - a preset under one fit
 * @preset: its name
 * @config: with the options applied
 * @twin: how far back in the list the first design is that places every block alike; or 0
 */
struct design {
	char preset[sizeof(((struct hmm_preset *)0)->name)];
	struct hmm_config config;
	size_t twin;
};

/* The caller sets @least_align, to which each preset's is raised unless --align is given. */
struct designs {
	uint32_t least_align;
	struct design list[MAX_DESIGNS];
	size_t count;
};

/* There is at least one, or else this says why and exits. */
void designs_choose(struct designs *designs, const struct cli *cli);

#endif /* HMMCTL_DESIGNS_H */
