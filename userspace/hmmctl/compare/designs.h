/* SPDX-License-Identifier: GPL-2.0 OR MIT */
/* Which of hmm's designs a command line asks to compare. */
#ifndef HMMCTL_DESIGNS_H
#define HMMCTL_DESIGNS_H

#include "cli.h"

/* As many as every preset under every fit. */
#define MAX_DESIGNS 50

/* A preset under one fit, with the options applied. */
struct design {
	char preset[sizeof(((struct hmm_preset *)0)->name)];
	struct hmm_config config;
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
